# Finds shuffled folds that score above folds in recording order.
_target_: mibci.audit.checks.drift.Drift
order: 50
topic: slow drift
fits: true
depends_on: [folds, preprocessing]
