# @package model
n_estimators: 200  # the number of trees
classifier:
  _target_: sklearn.ensemble.RandomForestClassifier
  n_estimators: ${model.n_estimators}
  max_features: sqrt
search:  # for tune=optuna
  n_estimators: {choices: [50, 100, 150, 200, 250, 300]}
