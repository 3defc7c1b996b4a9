# Deep4Net (Schirrmeister et al., 2017). Its kernels are halved, as they were set for 250 Hz.
defaults: [braindecode, _self_]
name: Deep4Net
options: {filter_time_length: 5, filter_length_2: 5, filter_length_3: 5, filter_length_4: 5, pool_time_length: 2, pool_time_stride: 2}
preprocess:
  sfreq: 128
