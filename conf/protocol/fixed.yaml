# Train and test on named subjects, sessions or runs. Unless a subject is named, each gets a model of their own.
_target_: mibci.protocols.Fixed
test: null  # such as {run: [12]}, {session: [2]} or {subject: [9, 10]}
train: null  # likewise; null is all that is not tested
valid_fraction: 0.2  # of the training data, for early stopping
