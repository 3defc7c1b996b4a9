# CSP with Tikhonov regularisation (Lotte and Guan, 2011), then LDA.
_target_: mibci.models.ClassicalDecoder
n_filters: 6
penalty: 0.01  # on a filter's length, as a share of the mean variance
shrinkage: 0  # of the class covariances, 0 to 1
preprocess:
  band: [8, 30]
steps:
  spatial:
    _target_: mibci.models.classical.CSP
    n_filters: ${model.n_filters}
    penalty: ${model.penalty}
    shrinkage: ${model.shrinkage}
    select: ends
  classifier: {_target_: mibci.models.classical.LDA}
search:
  n_filters: {choices: [2, 4, 6, 8]}
  penalty: {low: 0.0001, high: 1.0, log: true}
