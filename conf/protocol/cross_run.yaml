# For each subject, leave one run out.
_target_: mibci.protocols.CrossRun
valid_fraction: 0.2  # of the training data, for early stopping
