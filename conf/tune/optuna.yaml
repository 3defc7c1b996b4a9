# Search the model's `search` space inside each training fold. Needs the tune extra.
_target_: mibci.experiment.tuning.Tuner
n_trials: 20
n_folds: 3  # inner folds, grouped like the outer ones
metric: balanced_accuracy
