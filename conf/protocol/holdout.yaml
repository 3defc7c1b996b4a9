# For each subject, train on the earlier trials and test on the later ones.
_target_: mibci.protocols.Holdout
train_fraction: 0.5
stratify: true  # cut each class at its own point; false cuts once
valid_fraction: 0.2  # of the training data, for early stopping
