# braindecode's ShallowFBCSPNet, the ShallowConvNet of Schirrmeister et al. (2017).
_target_: mibci.models.NetworkDecoder
fast: true  # false runs braindecode's own forward pass
lr: 0.002
weight_decay: 0.01
schedule: cosine  # or constant
n_filters_time: 40
n_filters_spat: 40
filter_time_length: 25
pool_time_length: 75
pool_time_stride: 15
drop_prob: 0.5
augment:  # of training batches
  crop: null  # seconds
  recombine: 0
  channel_dropout: 0
  noise: 0
  mirror: 0
preprocess:
  band: [0.5, 40]
network:
  _target_: braindecode.models.ShallowFBCSPNet
  _partial_: true  # the data's shape is filled in
  n_filters_time: ${model.n_filters_time}
  n_filters_spat: ${model.n_filters_spat}
  filter_time_length: ${model.filter_time_length}
  pool_time_length: ${model.pool_time_length}
  pool_time_stride: ${model.pool_time_stride}
  drop_prob: ${model.drop_prob}
search:  # for tune=optuna
  lr: {low: 0.0002, high: 0.005, log: true}
  weight_decay: {low: 0.001, high: 0.5, log: true}
  drop_prob: {low: 0.2, high: 0.7}
