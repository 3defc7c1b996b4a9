# The area under the ROC curve, averaged over a subject's folds.
_target_: mibci.analysis.metric.RocAuc
order: 40
title: ROC-AUC
takes: probabilities
per_fold: true
bounds: [0, 1]
chance: 0.5
