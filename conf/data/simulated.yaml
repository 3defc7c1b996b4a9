# Simulated motor imagery: no download, and no claim about real EEG.
_target_: mibci.data.datasets.Simulated
name: simulated
n_subjects: 6
n_sessions: 2
n_runs: 2  # in each session
n_trials: 24  # in each run
n_classes: 2  # up to 4
n_chans: 22  # up to 64
sfreq: 128
effect: 0.55  # 0 removes the class signal
seed: 0
subjects: null  # all
events: null  # the data set's own classes
tmin: 0.5
tmax: 3.5
reject: null  # peak-to-peak microvolts at 1-40 Hz
exclude: []
