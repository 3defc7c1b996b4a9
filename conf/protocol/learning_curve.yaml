# within_subject with less training data: a job for each fraction, all on the same test trials.
_target_: mibci.protocols.LearningCurve
train_fraction: [0.25, 0.5, 0.75, 1]
n_folds: 5
shuffle: false
valid_fraction: 0.2  # of the training data, for early stopping
