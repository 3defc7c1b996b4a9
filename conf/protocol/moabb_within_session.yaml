# MOABB's within-session folds. They are shuffled, so slow drift can raise the score.
_target_: mibci.protocols.MoabbWithinSession
n_folds: 5
valid_fraction: 0.2  # of the training data, for early stopping
