# For SSVEP, transfer rates, false activations, and accuracy against the window's length.
_target_: mibci.report.sections.ssvep.sections
order: 10
