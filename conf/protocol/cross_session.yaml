# For each subject, leave one session out.
_target_: mibci.protocols.CrossSession
valid_fraction: 0.2  # of the training data, for early stopping
