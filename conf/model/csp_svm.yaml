# Common spatial patterns, then a support vector machine.
_target_: mibci.models.ClassicalDecoder
n_filters: 6
shrinkage: 0  # of the class covariances, 0 to 1
covariance: oas  # of each trial; or sample
kernel: linear  # the SVM's kernel, such as linear or rbf
C: 1  # the inverse of the classifier's regularisation strength
gamma: scale  # the width parameter of the rbf kernel
preprocess:
  band: [8, 30]
steps:
  spatial:
    _target_: mibci.models.classical.CSP
    n_filters: ${model.n_filters}
    shrinkage: ${model.shrinkage}
  classifier:
    _target_: sklearn.svm.SVC
    kernel: ${model.kernel}
    C: ${model.C}
    gamma: ${model.gamma}
search:  # for tune=optuna
  n_filters: {choices: [2, 4, 6, 8, 10]}
  kernel: {choices: [linear, rbf]}
  C: {low: 0.05, high: 50.0, log: true}
