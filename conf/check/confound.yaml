# Finds a class that goes with a subject, session, run or time.
_target_: mibci.audit.checks.confound.Confounds
order: 30
topic: confounded classes
depends_on: [folds]
