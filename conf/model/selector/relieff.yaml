# @package model
# Features that differ between neighbours of two classes, and not within one.
n_features: 0.05  # a share of all features, or a count
k: 20  # neighbours in each class
selector:
  _target_: mibci.features.selectors.ReliefF
  n_features: ${model.n_features}
  k: ${model.k}
  n_samples: null  # trials to visit; null is all
  scale: range  # or std
  distance: manhattan  # or euclidean
search:  # for tune=optuna
  n_features: {choices: [0.05, 0.1]}
  k: {choices: [5, 10, 15, 20, 25, 30]}
