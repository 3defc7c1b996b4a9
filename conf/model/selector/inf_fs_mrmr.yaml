# @package model
# Of the best features by mRMR, those that are least like the others.
n_features: 0.025  # a share of all features, or a count; half of mRMR's usual picks
alpha: 0.5  # the weight of spread against unlikeness
scheme: MIQ  # or MID
selector:
  _target_: mibci.features.selectors.InfFS
  n_features: ${model.n_features}
  n_candidates: null  # what the first stage passes on; null is twice n_features
  alpha: ${model.alpha}
  decay: 0.9
  first:
    _target_: mibci.features.selectors.MRMR
    scheme: ${model.scheme}
search:  # for tune=optuna
  alpha: {choices: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]}
  scheme: {choices: [MID, MIQ]}
