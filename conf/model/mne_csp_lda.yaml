# MOABB's usual baseline: MNE's CSP and scikit-learn's LDA, in MOABB's band. csp_lda is much quicker.
_target_: mibci.models.ClassicalDecoder
n_filters: 8  # how many spatial filters to keep
preprocess:
  band: [8, 32]
steps:
  spatial: {_target_: mne.decoding.CSP, n_components: "${model.n_filters}"}
  classifier: {_target_: sklearn.discriminant_analysis.LinearDiscriminantAnalysis}
