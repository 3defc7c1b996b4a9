# @package _global_
# The best recipe for a new person, in any band. Chosen on subjects 1-8.
# Its first member reads slow waves, which on this task are largely the eyes following the cue, so this is not a
# score for imagery. The audit measures that with every run of this recipe, and the report shows it.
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
    - {model: waveform_lr, mirror: true}
    - model: ts_lr
      C: 0.03
      mirror: true
      preprocess:
        band: [10, 16]
        channels: [FC5, FC3, FC1, FCz, FC2, FC4, FC6, C5, C3, C1, Cz, C2, C4, C6,
                   CP5, CP3, CP1, CPz, CP2, CP4, CP6, P5, P3, P1, Pz, P2, P4, P6]
audit:
  with_run: [eye_movement]
out: outputs/best_wideband
