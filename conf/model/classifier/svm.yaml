# @package model
# An RBF SVM with a wide kernel, for hundreds of standardised features.
C: 1024  # the inverse of the classifier's regularisation strength
gamma: 0.00048828125  # the width parameter of the kernel, here 2^-11
classifier:
  _target_: sklearn.svm.SVC
  kernel: rbf
  C: ${model.C}
  gamma: ${model.gamma}
search:  # for tune=optuna; powers of two
  C: {choices: [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]}
  gamma:
    choices: [0.000030517578125, 0.00006103515625, 0.0001220703125, 0.000244140625, 0.00048828125, 0.0009765625,
              0.001953125, 0.00390625, 0.0078125, 0.015625, 0.03125, 0.0625, 0.125, 0.25, 0.5]
