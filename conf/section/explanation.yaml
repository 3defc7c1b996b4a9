# What mibci explain found: the times, bands and regions that carry each score, and ERD/ERS maps.
_target_: mibci.report.sections.explanation.sections
order: 5
