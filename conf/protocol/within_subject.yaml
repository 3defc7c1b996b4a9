# Stratified folds of each subject, in recording order.
_target_: mibci.protocols.WithinSubject
n_folds: 5
shuffle: false
valid_fraction: 0.2  # of the training data, for early stopping
