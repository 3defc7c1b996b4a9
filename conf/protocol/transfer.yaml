# Train on the other subjects and on the new subject's first trials; test on the later ones.
_target_: mibci.protocols.Transfer
n_calibration: 15  # a list, such as [0,5,15], makes a curve
weight: 4  # how many times a calibration trial counts
test_from: null  # after the calibration trials; in a curve, after the most
n_folds: null  # one new subject at a time
valid_fraction: 0.2  # of the training data, for early stopping
