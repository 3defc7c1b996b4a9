# The SSVEP exoskeleton set (Kalunga et al., 2016): 12 subjects, 8 occipital channels, 256 Hz, three targets and rest.
_target_: mibci.data.datasets.ssvep_exo.SsvepExo
name: ssvep_exo
root: null  # the folder of subject01/...; null downloads through MOABB
rest: true  # false keeps only the three SSVEP classes
frequencies: {13Hz: 13, 17Hz: 17, 21Hz: 21}
amplitude_limit: null  # none, since the files' unit is arbitrary
subjects: null  # all
events: null  # the data set's own classes
tmin: 2
tmax: 5
reject: null
exclude: []
