# A scikit-learn splitter needs no code. Its folds are shuffled, which the report warns of.
_target_: sklearn.model_selection.RepeatedStratifiedKFold
n_splits: 5
n_repeats: 2
within: subject
