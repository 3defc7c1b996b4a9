# BCI Competition IV data set 2a, through MOABB: 9 subjects, 4 classes, 22 channels, 2 sessions.
defaults: [moabb, _self_]
name: BNCI2014_001
