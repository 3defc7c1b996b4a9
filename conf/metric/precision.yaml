# The share of positive predictions that are correct. With more than two classes, it is the mean over them.
_target_: mibci.analysis.metric.CountScore
order: 80
key: precision
title: precision
bounds: [0, 1]
is_share: true
