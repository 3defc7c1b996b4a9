# Finds classes that are too small or too uneven for the score.
_target_: mibci.audit.checks.balance.check
order: 100
topic: class balance
depends_on: [folds]
needs_folds: false
