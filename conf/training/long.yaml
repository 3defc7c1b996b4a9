# For papers: training=auto with five times the steps. See docs/training.md.
defaults: [auto, _self_]
epochs: 150
min_steps: 1000
max_steps: 50000
patience: 75
