# The mean of the classes' recalls.
_target_: mibci.analysis.metric.BalancedAccuracy
order: 20
title: balanced accuracy
bounds: [0, 1]
is_share: true
