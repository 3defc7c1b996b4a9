# LUNA (Döner et al., 2025), pretrained, in its base size. It takes any channels that have a standard place.
defaults: [braindecode, _self_]
name: LUNA
pretrained: PulpBio/LUNA
options: {sfreq: 256}  # the large size adds filename: LUNA_large.safetensors, embed_dim: 96, num_queries: 6, depth: 10
scale: 1
normalise: zscore
lr: 0.0001
preprocess:
  sfreq: 256
  band: [0.1, null]
network:
  normalise: ${model.normalise}
search:
  lr: {low: 0.00001, high: 0.001, log: true}
