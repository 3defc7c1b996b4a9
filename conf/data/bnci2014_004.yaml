# BCI Competition IV data set 2b, through MOABB: 9 subjects, 2 classes, 3 channels, 5 sessions.
defaults: [moabb, _self_]
name: BNCI2014_004
