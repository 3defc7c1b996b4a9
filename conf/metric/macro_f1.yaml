# The mean of the classes' F1 scores.
_target_: mibci.analysis.metric.CountScore
order: 50
key: macro_f1
title: macro F1
bounds: [0, 1]
