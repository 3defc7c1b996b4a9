# braindecode's ShallowFBCSPNet, the ShallowConvNet of Schirrmeister et al. (2017).
_target_: mibci.models.NetworkDecoder
fast: true  # false runs braindecode's own forward pass
lr: ${training.defaults_for.lr}
weight_decay: 0.01
schedule: cosine  # or constant
n_filters_time: 40  # the number of temporal filters
n_filters_spat: 40  # the number of spatial filters
filter_time_length: 25  # the length of a temporal filter, in samples
pool_time_length: 75  # the length of the pooling window, in samples
pool_time_stride: 15  # the samples between pooling windows
drop_prob: 0.5  # the dropout probability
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
