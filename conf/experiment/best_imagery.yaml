# @package _global_
# The best recipe for imagery itself, in a new person of whom there are no labels. Chosen on subjects 1-8.
# It reads the 21 sensorimotor channels from 1 to 4 s. Each trial is cut before it is filtered, so that no sample of the
# first second, which holds the response to the cue, can reach it.
defaults:
  - override /data: physionet
  - override /model: ts_lr
  - override /protocol: cross_subject
  - override /align: riemann

data:
  tmin: 1
  tmax: 4
preprocess:
  band: [10, 15]  # the upper mu band
  per_trial: true
  channels: [FC5, FC3, FC1, FCz, FC2, FC4, FC6, C5, C3, C1, Cz, C2, C4, C6, CP5, CP3, CP1, CPz, CP2, CP4, CP6]
model:
  C: 0.01
  mirror: true
  covariance: {_target_: mibci.data.views.TaperedCovariance, half_life: 1.75, shrinkage: 0.01}
out: outputs/best_imagery
