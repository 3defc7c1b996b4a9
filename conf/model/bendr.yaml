# BENDR (Kostas et al., 2021), pretrained. It takes the 19 channels of the 10-20 system.
defaults: [braindecode, _self_]
name: BENDR
pretrained: braindecode/braindecode-bendr
options: {sfreq: 256}  # the rate of its pretraining, whatever a checkpoint says
scale: 1
normalise: range
lr: 0.00005
preprocess:
  sfreq: 256
  band: null
network:
  normalise: ${model.normalise}
search:
  lr: {low: 0.00001, high: 0.001, log: true}
