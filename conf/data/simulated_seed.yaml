# A simulated study in SEED's shape: no download, and no claim about emotion. See docs/emotion.md.
defaults:
  - _self_
  - override /protocol@_global_.protocol: cross_subject

_target_: mibci.data.datasets.simulated_seed.SimulatedSeed
name: simulated_seed
n_subjects: 6  # SEED has 15
n_sessions: 1  # SEED has 3
n_clips: 15  # in each session; 3 to 15
seconds: 8  # of the shortest clip; SEED's has 185
effect: 0.3  # 0 removes the class signal
seed: 0
subjects: null  # all
tmin: null  # seconds from the clip's start
tmax: null  # the end of the shortest clip
crop: true  # a clip's length gives away its class; false takes the windows of all of each clip
window: null  # seconds; null takes each clip as one trial
step: null
reject: null  # peak-to-peak microvolts at 1-40 Hz
exclude: []
preprocess:
  band: null
