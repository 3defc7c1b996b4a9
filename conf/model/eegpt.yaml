# EEGPT (Wang et al., 2024), pretrained. It takes any of its 62 channels.
defaults: [braindecode, _self_]
name: EEGPT
pretrained: braindecode/eegpt-pretrained
options:
  chan_proj_type: none  # each channel has its own pretrained embedding
  sfreq: 256  # the rate of its pretraining, whatever a checkpoint says
scale: 0.001  # millivolts
lr: 0.0001
preprocess:
  sfreq: 256
  band: [null, 38]
  reference: average
search:
  lr: {low: 0.00001, high: 0.001, log: true}
