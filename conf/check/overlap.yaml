# Finds training and test windows that share samples, or come from one trial.
_target_: mibci.audit.checks.overlap.check
order: 20
topic: overlap of training and test trials
depends_on: [folds]
