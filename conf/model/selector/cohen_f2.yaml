# @package model
# Features on which the class has the largest effect size.
n_features: 0.05  # a share of all features, or a count
selector:
  _target_: mibci.features.selectors.CohenF2
  n_features: ${model.n_features}
  variance: within  # or total
search:  # for tune=optuna
  n_features: {choices: [0.05, 0.1]}
