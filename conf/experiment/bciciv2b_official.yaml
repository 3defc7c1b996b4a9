# @package _global_
# The official split of BCI Competition IV 2b, with the recipe of bciciv2a_official for half as long. Set data.root.
defaults:
  - bciciv2a_official
  - override /data: bciciv2b

protocol:
  test: {session: [4, 5]}
trainer:
  max_epochs: 1000
out: outputs/bciciv2b_official
published:
  mean_accuracy: {EEGNet: 83.65, ShallowFBCSPNet: 81.45, ATCNet: 86.26, TCFormer: 87.71}
