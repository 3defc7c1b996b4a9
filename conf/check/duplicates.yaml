# Finds the same recording or trial under two names.
_target_: mibci.audit.checks.duplicates.Duplicates
order: 10
topic: duplicate recordings
depends_on: [folds]
needs_folds: false
