# @package model
# Features that say much about the class, and little about each other.
n_features: 0.05  # a share of all features, or a count
scheme: MIQ  # relevance over redundancy; MID takes their difference
selector:
  _target_: mibci.features.selectors.MRMR
  n_features: ${model.n_features}
  scheme: ${model.scheme}
  n_levels: 20
  binning: quantile  # or uniform
search:  # for tune=optuna
  n_features: {choices: [0.05, 0.1]}
  scheme: {choices: [MID, MIQ]}
