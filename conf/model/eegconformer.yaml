# EEG Conformer (Song et al., 2023), with two attention layers in place of six, for small data sets.
defaults: [braindecode, _self_]
name: EEGConformer
options: {num_layers: 2, filter_time_length: 13, pool_time_length: 38, pool_time_stride: 8}
preprocess:
  sfreq: 128
