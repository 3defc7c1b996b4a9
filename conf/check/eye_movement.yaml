# Finds classes that can be decoded from slow activity around the eyes.
_target_: mibci.audit.checks.eye_movement.check
order: 70
topic: eye movements
fits: true
depends_on: [folds, preprocessing]
cached: [{_target_: mibci.audit.checks.eye_movement.SlowFrontal}]
