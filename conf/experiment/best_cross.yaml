# @package _global_
# The best recipe for a new person of whom there are no labels, from signal above 8 Hz alone. Chosen on subjects 1-8.
# The first member reads the upper mu band over the motor cortex. The others read the first second, which holds the
# response to the cue, of the eyes too, even above 8 Hz. So this is not a score for imagery alone.
defaults:
  - override /data: physionet
  - override /model: ensemble
  - override /protocol: cross_subject
  - override /align: euclidean

data:
  tmin: 0
  tmax: 4
model:
  members:
    - model: ts_lr
      C: 0.03
      mirror: true
      weight: 2
      preprocess:
        band: [10, 16]
        channels: [FC5, FC3, FC1, FCz, FC2, FC4, FC6, C5, C3, C1, Cz, C2, C4, C6,
                   CP5, CP3, CP1, CPz, CP2, CP4, CP6, P5, P3, P1, Pz, P2, P4, P6]
    - {model: ts_lr, C: 0.1, mirror: true, preprocess: {band: [8, 30], span: [0.1, 0.7]}}
    - {model: ts_lr, C: 0.1, mirror: true, preprocess: {band: [10, 20], span: [0, 1]}}
out: outputs/best_cross
