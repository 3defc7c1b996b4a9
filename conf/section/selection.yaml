# The scores of model=feature_bank by selector and classifier, and the features that were kept.
_target_: mibci.report.sections.selection.sections
order: 40
