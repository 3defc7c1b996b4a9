# Test on subjects and on clips that the model has never seen. A clip is a run that has one class for everybody.
_target_: mibci.protocols.CrossSubjectClip
n_folds: null  # leave one subject out
n_clip_folds: 5  # stratified groups of clips; in SEED, each has one clip of each class
valid_fraction: 0.2  # of the training subjects, for early stopping
