# A tangent space in each band of a filter bank, then logistic regression on all of them.
_target_: mibci.models.ClassicalDecoder
band_width: 7  # three bands, of which the first holds the whole mu rhythm
C: 1  # the inverse of the classifier's regularisation strength
preprocess:
  band: [8, 30]
steps:
  tangent:
    _target_: mibci.models.classical.EachBand
    estimator:
      _target_: sklearn.pipeline.Pipeline
      steps:
        - [floor, {_target_: mibci.models.classical.riemann.PositiveDefinite}]
        - [tangent, {_target_: mibci.models.classical.riemann.TangentSpace}]
  classifier: {_target_: sklearn.linear_model.LogisticRegression, C: "${model.C}", max_iter: 1000}
search:
  band_width: {choices: [4, 7, 11]}
  C: {low: 0.001, high: 10.0, log: true}
