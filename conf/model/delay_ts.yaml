# Time-delay (augmented) covariances in the tangent space (Carrara and Papadopoulo, 2024), then logistic regression.
# The matrices have order x channels rows, so it is slow on more than about 30 channels.
_target_: mibci.models.ClassicalDecoder
order: 3  # copies of each trial
lag: 0.025  # seconds between them
C: 1  # the inverse of the classifier's regularisation strength
preprocess:
  band: [8, 30]
transform: {_target_: mibci.features.delays.TimeDelays, order: "${model.order}", lag: "${model.lag}"}
steps:
  floor: {_target_: mibci.models.classical.riemann.PositiveDefinite}
  tangent: {_target_: mibci.models.classical.riemann.TangentSpace}
  classifier: {_target_: sklearn.linear_model.LogisticRegression, C: "${model.C}", max_iter: 1000}
search:
  order: {choices: [2, 3, 4]}
  lag: {choices: [0.0125, 0.025]}
  C: {low: 0.001, high: 10.0, log: true}
