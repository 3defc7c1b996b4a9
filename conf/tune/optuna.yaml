# Search the model's `search` space inside each training fold. Needs the tune extra.
_target_: mibci.experiment.tuning.Tuner
n_trials: 20
n_folds: 3  # inner folds, grouped like the outer ones
metric: balanced_accuracy
# To search the preprocessing too, list the candidates for preprocess.band, preprocess.span or preprocess.channels:
# band: [[8, 13], [13, 30], [8, 30]]
# span: [[0.5, 2.5], [1.5, 3.5]]
# channels: [[C3, Cz, C4], null]
