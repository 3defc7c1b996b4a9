# Cohen's kappa: the agreement with the true classes beyond chance.
_target_: mibci.analysis.metric.CountScore
order: 30
key: kappa
title: kappa
bounds: [-1, 1]
chance: 0
