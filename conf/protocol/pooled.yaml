# Shuffled folds over all trials of all subjects. Only for comparison: it says nothing about new people.
_target_: mibci.protocols.Pooled
n_folds: 5
insist: true  # run even if the labels are subject-level, since showing that leak is its purpose
valid_fraction: 0.2  # of the training data, for early stopping
