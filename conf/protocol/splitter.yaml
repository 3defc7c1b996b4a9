# The folds of any scikit-learn splitter, such as protocol.splitter._target_=sklearn.model_selection.ShuffleSplit.
_target_: mibci.protocols.Splitter
splitter:
  _target_: sklearn.model_selection.StratifiedKFold
within: null  # subject, session or all; null is subject, or all if the groups are subjects
groups: null  # subject, session or run; null is subject for a splitter that needs groups
valid_fraction: 0.2  # of the training data, for early stopping
