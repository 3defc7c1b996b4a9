# Filter-bank CSP (Ang et al., 2008): CSP in each band, the most informative pairs of features, then LDA.
_target_: mibci.models.ClassicalDecoder
band_width: 4
n_filters: 4  # in each band
n_features: 4  # kept, each with its partner
preprocess:
  band: [4, 40]
steps:
  spatial:
    _target_: mibci.models.classical.EachBand
    estimator: {_target_: mibci.models.classical.CSP, n_filters: "${model.n_filters}", select: ends}
  selector: {_target_: mibci.models.classical.MutualInformation, n_features: "${model.n_features}", paired: true}
  classifier: {_target_: mibci.models.classical.LDA}
search:
  n_filters: {choices: [2, 4, 6]}
  n_features: {low: 2, high: 12}
