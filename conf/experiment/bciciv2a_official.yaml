# @package _global_
# The official split of BCI Competition IV 2a, with the recipe of TCFormer's repository. Set data.root. It needs a GPU
# to finish in reasonable time: add trainer=gpu. docs/replications.md says where it differs from that recipe.
defaults:
  - override /data: bciciv2a
  - override /model: braindecode
  - override /protocol: fixed

data:
  tmin: 0
  tmax: 4
protocol:
  test: {session: [2]}
preprocess:
  band: null
  sfreq: 250
model:
  lr: 0.0009
  weight_decay: 0.001
  optimizer: {_target_: torch.optim.Adam, betas: [0.5, 0.999]}
  standardise: true
  warmup: 40
  augment: {recombine: 0.5, n_segments: 8}
# The recipe doubles each batch of 48 with rebuilt trials. Here half of each batch of 96 is rebuilt, for twice the
# epochs and warm-up, which makes as many steps on batches of the same kind.
batch_size: 96
trainer:
  max_epochs: 2000
early_stopping: false
out: outputs/bciciv2a_official
hydra:
  sweeper:
    params:
      model.name: EEGNet,ShallowFBCSPNet,ATCNet,TCFormer
published:
  protocol: fixed
  source: TCFormer's repository
  n_subjects: 9
  mean_accuracy: {EEGNet: 72.62, ShallowFBCSPNet: 65.72, ATCNet: 83.78, TCFormer: 84.79}
