# CBraMod (Wang et al., 2025), pretrained. It takes any channels, and whole seconds.
defaults: [braindecode, _self_]
name: CBraMod
pretrained: braindecode/cbramod-pretrained
scale: 0.01  # units of 100 microvolts
lr: 0.0001
preprocess:
  sfreq: 200
  band: [0.3, null]
search:
  lr: {low: 0.00001, high: 0.001, log: true}
