# Minimum distance to each class's Riemannian mean covariance (Barachant et al., 2012).
_target_: mibci.models.ClassicalDecoder
preprocess:
  band: [8, 30]
steps:
  floor: {_target_: mibci.models.classical.riemann.PositiveDefinite}
  classifier: {_target_: pyriemann.classification.MDM}
