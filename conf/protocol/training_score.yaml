# Scores the training trials themselves. It measures fit, and says nothing about new trials.
_target_: mibci.protocols.TrainingScore
train_fraction: 1
valid_fraction: 0.2  # of the training data, for early stopping
