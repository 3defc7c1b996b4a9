# For single evoked responses, such as the P300: xDAWN covariances, their tangent space, then logistic regression.
_target_: mibci.models.ClassicalDecoder
n_filters: 4  # for each class
C: 1  # the inverse of the classifier's regularisation strength
class_weight: balanced  # targets are rare; null weighs trials alike
preprocess:
  band: [1, 30]
steps:
  xdawn: {_target_: mibci.models.classical.xdawn.XdawnCovariances, n_filters: "${model.n_filters}"}
  tangent: {_target_: mibci.models.classical.riemann.TangentSpace}
  classifier: {_target_: sklearn.linear_model.LogisticRegression, C: "${model.C}", max_iter: 1000}
search:  # for tune=optuna
  n_filters: {choices: [1, 2, 4, 6]}
  C: {low: 0.001, high: 10.0, log: true}
