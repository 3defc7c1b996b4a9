# The CSV files of the study folder, and nothing else.
_target_: mibci.experiment.loggers.Logger
