# SEED (Zheng & Lu, 2015): 15 people watch 15 film clips in each of 3 sessions; 62 channels, 200 Hz. See docs/emotion.md.
defaults:
  - _self_
  - override /protocol@_global_.protocol: cross_subject

_target_: mibci.data.datasets.seed.Seed
name: seed
root: null  # the Preprocessed_EEG folder, or the one that holds it
subjects: null  # all
sessions: null  # all; or some of 1, 2 and 3
microvolts: 1  # for each stored unit
tmin: null  # seconds from the clip's start
tmax: null  # the end of the shortest clip, which is 185 s
crop: true  # a clip's length gives away its class; false takes the windows of all of each clip
window: null  # seconds; null takes each clip as one trial
step: null
reject: null  # peak-to-peak microvolts at 1-40 Hz
exclude: []
preprocess:
  band: null  # the release is filtered already
