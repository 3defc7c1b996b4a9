# REVE (El Ouahidi et al., 2025), pretrained. It takes any channels in its table of electrodes, which it downloads.
defaults: [braindecode, _self_]
name: REVE
pretrained: brain-bzh/reve-base
scale: 1
normalise: zscore
lr: 0.0001
preprocess:
  sfreq: 200
  band: [0.5, null]
network:
  normalise: ${model.normalise}
search:
  lr: {low: 0.00001, high: 0.001, log: true}
