# The commands that each model would have given live, under protocol=pseudo_online.
_target_: mibci.report.sections.pseudo_online.sections
order: 30
