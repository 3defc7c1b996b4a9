# The recall of the positive class. With more than two classes, it is the mean over them.
_target_: mibci.analysis.metric.CountScore
order: 60
key: sensitivity
title: sensitivity
bounds: [0, 1]
is_share: true
