# Covariances in the tangent space at their Riemannian mean (Barachant et al., 2013), then a linear SVM.
_target_: mibci.models.ClassicalDecoder
C: 1  # the inverse of the classifier's regularisation strength
preprocess:
  band: [8, 30]
steps:
  floor: {_target_: mibci.models.classical.riemann.PositiveDefinite}
  tangent: {_target_: mibci.models.classical.riemann.TangentSpace}
  classifier: {_target_: sklearn.svm.SVC, C: "${model.C}", kernel: linear}
search:
  C: {low: 0.001, high: 10.0, log: true}
