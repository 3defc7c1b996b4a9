# braindecode's EEGNet (Lawhern et al., 2018).
_target_: mibci.models.NetworkDecoder
fast: true  # false runs braindecode's own forward pass
lr: ${training.defaults_for.lr}
weight_decay: 0.01
schedule: cosine  # or constant
F1: 8  # the number of temporal filters
D: 2  # the number of spatial filters for each temporal one
kernel_length: 64  # the length of a temporal filter, in samples
drop_prob: 0.25  # the dropout probability
standardise: ${training.defaults_for.standardise}
augment:  # of training batches
  crop: ${training.defaults_for.crop}  # seconds
  recombine: 0
  channel_dropout: 0
  noise: 0
  mirror: ${training.defaults_for.mirror}
preprocess:
  band: [0.5, 40]
network:
  _target_: braindecode.models.EEGNet
  _partial_: true  # the data's shape is filled in
  F1: ${model.F1}
  D: ${model.D}
  kernel_length: ${model.kernel_length}
  drop_prob: ${model.drop_prob}
search:  # for tune=optuna
  lr: {low: 0.0005, high: 0.01, log: true}
  F1: {choices: [4, 8, 16]}
  drop_prob: {low: 0.1, high: 0.6}
