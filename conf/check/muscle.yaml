# Finds classes that can be decoded from muscle activity.
_target_: mibci.audit.checks.muscle.check
order: 75
topic: muscle activity
fits: true
depends_on: [folds]
cached: [{_target_: mibci.audit.checks.muscle.FastPower}]
