_target_: lab_check.streaks
topic: long streaks of one cue
depends_on: []  # the data alone, so it is done once for all models and protocols
longest: 8
