# Test on each trial in turn, and train on the rest of its session.
_target_: mibci.protocols.LeaveOneTrialOut
within: session  # or subject
valid_fraction: 0.2  # of the training data, for early stopping
