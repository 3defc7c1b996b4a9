# PhysioNet's EEG Motor Movement/Imagery set: 109 subjects, 64 channels, 160 Hz.
_target_: mibci.data.datasets.PhysioNet
name: physionet
root: null  # the folder of S001/..., or MNE's download folder; null downloads
task: left_right  # or hands_feet, four_class
executed: false  # true takes real movements in place of imagery
subjects: null  # all
events: null  # the data set's own classes
tmin: 0.5
tmax: 3.5
reject: null  # peak-to-peak microvolts at 1-40 Hz
exclude: []
