# The share of test trials that are classified correctly.
_target_: mibci.analysis.metric.Accuracy
order: 10
title: accuracy
bounds: [0, 1]
is_share: true
one_class: true
