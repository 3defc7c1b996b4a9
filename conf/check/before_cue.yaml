# Finds classes that can be decoded before the cue.
_target_: mibci.audit.checks.before_cue.check
order: 60
topic: the signal before the cue
fits: true
depends_on: [folds]
cached: [{_target_: mibci.audit.checks.before_cue.BeforeCue}]
