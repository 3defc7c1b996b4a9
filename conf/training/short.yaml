# @package _global_
# At most 50 epochs with early stopping, whatever the data. It undertrains on a few dozen trials. See docs/training.md.
training:
  defaults_for:
    max_epochs: 50  # the default of trainer.max_epochs
    lr: 0.002  # the default of model.lr in eegnet and shallow
    standardise: false  # the default of model.standardise in eegnet and shallow
    crop: null  # the default of model.augment.crop in eegnet and shallow
    mirror: 0  # the default of model.augment.mirror in eegnet and shallow
early_stopping:
  monitor: valid_probability
  patience: 15
  min_delta: 0
