# ATCNet (Altaheri et al., 2022).
defaults: [braindecode, _self_]
name: ATCNet
options: {conv_block_kernel_length_1: 32, conv_block_pool_size_1: 4, conv_block_pool_size_2: 4}
preprocess:
  sfreq: 128
