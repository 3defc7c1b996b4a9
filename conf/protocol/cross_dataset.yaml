# Train on train_data and test on data, with the channels that they share.
_target_: mibci.protocols.CrossDataset
valid_fraction: 0.2  # of the training data, for early stopping
