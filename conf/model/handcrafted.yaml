# Features of each channel, standardised, then a classifier: model/features=hjorth model/classifier=svm_rbf
defaults:
  - features: spectrum
  - classifier: lda
  - _self_

_target_: mibci.models.ClassicalDecoder
preprocess:
  band: [8, 30]
steps:
  features: ${model.features}  # the option of model/features
  scaler: {_target_: sklearn.preprocessing.StandardScaler}
  classifier: ${model.classifier}  # the option of model/classifier
