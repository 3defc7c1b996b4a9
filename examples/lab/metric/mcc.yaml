# A function of (y_true, y_pred) needs no code.
_target_: sklearn.metrics.matthews_corrcoef
title: MCC
bounds: [-1, 1]
chance: 0
