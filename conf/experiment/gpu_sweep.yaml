# @package _global_
# Both networks across PhysioNet's subjects, over learning rates and seeds, spread over this machine's GPUs.
# Each takes one job at a time, and as many of its folds at once as its memory allows. Untested on a GPU.
# Report every row: the best of them was picked on the test subjects. tune=optuna makes an honest choice.
defaults:
  - override /data: physionet
  - override /protocol: cross_subject
  - override /trainer: gpu
  - override /hydra/launcher: joblib

protocol:
  n_folds: 5
batch_size: 128
out: outputs/gpu_sweep
hydra:
  sweeper:
    params:
      model: eegnet,shallow
      model.lr: 0.001,0.003
      seed: 0,1,2
