# Common spatial patterns, then linear discriminant analysis with Ledoit-Wolf shrinkage.
_target_: mibci.models.ClassicalDecoder
n_filters: 6
shrinkage: 0  # of the class covariances, 0 to 1
covariance: oas  # of each trial; or sample
preprocess:
  band: [8, 30]
steps:
  spatial:
    _target_: mibci.models.classical.CSP
    n_filters: ${model.n_filters}
    shrinkage: ${model.shrinkage}
  classifier:
    _target_: mibci.models.classical.LDA
    shrinkage: auto
search:  # for tune=optuna
  n_filters: {choices: [2, 4, 6, 8, 10]}
  shrinkage: {low: 0.0001, high: 0.5, log: true}
