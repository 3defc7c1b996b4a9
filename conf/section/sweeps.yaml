# For a sweep of settings, an ablation table and a curve for each number.
_target_: mibci.report.sections.sweeps.sections
order: 1
