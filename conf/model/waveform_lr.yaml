# Logistic regression on the slow waveform itself. It reads evoked responses and eye movements, not rhythms.
_target_: mibci.models.ClassicalDecoder
C: 0.003  # the inverse of the classifier's regularisation strength
preprocess:
  band: [0.1, 6]
  sfreq: 16
steps:
  scaler: {_target_: sklearn.preprocessing.StandardScaler}
  classifier: {_target_: sklearn.linear_model.LogisticRegression, C: "${model.C}", max_iter: 1000}
search:
  C: {low: 0.0001, high: 1.0, log: true}
