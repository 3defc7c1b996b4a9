# @package model
# The majority among the training trials whose features correlate best.
n_neighbors: 10
classifier:
  _target_: mibci.models.classical.CorrelationKNN
  n_neighbors: ${model.n_neighbors}
search:  # for tune=optuna
  n_neighbors: {choices: [5, 10, 15, 20, 25, 30]}
