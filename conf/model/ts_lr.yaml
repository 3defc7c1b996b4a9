# Covariances in the tangent space at their Riemannian mean (Barachant et al., 2013), then logistic regression.
_target_: mibci.models.ClassicalDecoder
C: 1  # the inverse of the classifier's regularisation strength
preprocess:
  band: [8, 30]
steps:
  floor: {_target_: mibci.models.classical.riemann.PositiveDefinite}
  tangent: {_target_: mibci.models.classical.riemann.TangentSpace}
  classifier: {_target_: sklearn.linear_model.LogisticRegression, C: "${model.C}", max_iter: 1000}
search:
  C: {low: 0.001, high: 10.0, log: true}
