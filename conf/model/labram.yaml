# LaBraM (Jiang et al., 2024), pretrained. It takes channels by their names, and up to 15 whole seconds.
defaults: [braindecode, _self_]
name: Labram
pretrained: braindecode/labram-pretrained
scale: 0.01  # units of 100 microvolts
lr: 0.0005
preprocess:
  sfreq: 200
  band: [0.1, null]
search:
  lr: {low: 0.00001, high: 0.001, log: true}
