# The recall of the negative class. With more than two, it is the mean of each against the rest.
_target_: mibci.analysis.metric.CountScore
order: 70
key: specificity
title: specificity
bounds: [0, 1]
is_share: true
