# Signal-JEPA (Guetschel et al., 2024), pretrained, in its contextual form. It takes any of its 62 channels.
defaults: [braindecode, _self_]
name: SignalJEPA_Contextual
pretrained: braindecode/signal-jepa
scale: 1  # microvolts
lr: 0.0005
preprocess:
  sfreq: 128
  band: [0.5, 40]
search:
  lr: {low: 0.00001, high: 0.001, log: true}
