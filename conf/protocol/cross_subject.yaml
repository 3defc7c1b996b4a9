# Test on subjects that the model has never seen.
_target_: mibci.protocols.CrossSubject
n_folds: null  # leave one subject out
valid_fraction: 0.2  # of the training data, for early stopping
