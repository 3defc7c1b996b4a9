# Weights & Biases, as well as the CSV files.
_target_: mibci.experiment.loggers.WandbLogger
project: mibci
entity: null  # the account's default
group: null  # the study folder's name
tags: []
mode: null  # as W&B itself is set, and offline without a login
signals: false  # true also stores class spectra and example waveforms, for a report's figures of them
