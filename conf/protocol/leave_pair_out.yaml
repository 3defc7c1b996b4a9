# For subject-level labels: test on every pair of subjects of different classes.
_target_: mibci.protocols.LeavePairOut
valid_fraction: 0.2  # of the training subjects of each class, for early stopping
