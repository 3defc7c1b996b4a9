# Finds a decoded channel that carries the class, such as a trigger.
_target_: mibci.audit.checks.label_channel.check
order: 95
topic: a channel that carries the class
depends_on: [preprocessing]
needs_folds: false
cached: [{_target_: mibci.audit.checks.signal.SignalFaults}]
