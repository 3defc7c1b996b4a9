# Finds bad channels, bursts, dropouts, mains noise, and a wrong rate or unit.
_target_: mibci.audit.checks.signal.check
order: 90
topic: signal quality
depends_on: []
needs_folds: false
cached: [{_target_: mibci.audit.checks.signal.SignalFaults}]
