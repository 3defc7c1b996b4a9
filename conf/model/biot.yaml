# BIOT (Yang et al., 2023), pretrained. It takes 18 bipolar derivations, which are made from the 10-20 channels.
defaults: [braindecode, _self_]
name: BIOT
pretrained: braindecode/biot-pretrained-six-datasets-18chs
scale: 1
normalise: percentile
bipolar: true
lr: 0.0005
preprocess:
  sfreq: 200
  band: null
network:
  normalise: ${model.normalise}
  bipolar: ${model.bipolar}
search:
  lr: {low: 0.00001, high: 0.001, log: true}
