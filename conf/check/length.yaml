# Finds recordings whose length gives away their class.
_target_: mibci.audit.checks.length.check
order: 40
topic: the length of recordings
depends_on: [folds]
needs_folds: false
