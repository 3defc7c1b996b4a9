# Suits each training fold's size and paradigm. What you set under trainer, early_stopping or model wins. See docs/training.md.
epochs: 30
min_steps: 200  # a small fold gets more epochs,
max_steps: 10000  # and a very large one fewer
min_valid_trials: 200  # with fewer, nothing is set aside, and the last weights are tested
patience: 15

# The files of trainers and models refer to these.
defaults_for:
  max_epochs: null  # the default of trainer.max_epochs
  lr: auto  # the default of model.lr in eegnet and shallow
  standardise: auto  # the default of model.standardise in eegnet and shallow
  crop: auto  # the default of model.augment.crop in eegnet and shallow
  mirror: auto  # the default of model.augment.mirror in eegnet and shallow
