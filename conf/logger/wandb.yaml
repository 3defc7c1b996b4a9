# Weights & Biases, as well as the CSV files.
_target_: mibci.experiment.loggers.WandbLogger
project: mibci
entity: null  # the account's default
group: null  # the study folder's name
tags: []
mode: null  # online with a login, else offline
