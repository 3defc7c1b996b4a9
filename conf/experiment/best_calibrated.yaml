# @package _global_
# best_cross, after the new person's first 15 trials.
defaults:
  - best_cross
  - override /protocol: transfer

protocol:
  n_calibration: 15
  weight: 3
out: outputs/best_calibrated
