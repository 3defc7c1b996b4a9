# Finds a pipeline that scores above chance on permuted labels.
_target_: mibci.audit.checks.shuffled_labels.ShuffledLabels
order: 80
topic: scores on shuffled labels
fits: true
depends_on: [folds, preprocessing, model]
