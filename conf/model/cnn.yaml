# A plain convolutional network.
_target_: mibci.models.NetworkDecoder
lr: 0.002
preprocess:
  band: [0.5, 40]
network: {_target_: mibci.models.deep.small_cnn.small_cnn, _partial_: true}
