# Simulated motor imagery, made from MNE Raw objects.
_target_: lab_data.LabData
name: lab
n_subjects: 6
n_runs: 3
n_trials: 20  # in each run
events: {left: left, right: right}  # the class of each annotation
tmin: 0.5
tmax: 3.5
