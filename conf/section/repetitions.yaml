# For P300 data, the accuracy of a selection against the number of repetitions.
_target_: mibci.report.sections.repetitions.sections
order: 15
