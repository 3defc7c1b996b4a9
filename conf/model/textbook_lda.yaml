# Textbook CSP on trials that are filtered one by one, then LDA without shrinkage.
_target_: mibci.models.ClassicalDecoder
n_filters: 2
preprocess:
  band: [8, 15]
  order: 6
  per_trial: true
steps:
  spatial: {_target_: mibci.models.classical.ConcatenatedCSP, n_filters: "${model.n_filters}"}
  classifier: {_target_: mibci.models.classical.LDA, shrinkage: null, unbiased: true}
