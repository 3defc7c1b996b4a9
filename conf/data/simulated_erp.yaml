# Simulated evoked responses of controls and patients to a High and a Low tone: 512 samples at 500 Hz. No real EEG.
_target_: mibci.data.datasets.simulated_erp.SimulatedErp
name: simulated_erp
n_controls: 15
n_patients: 15
n_trials: 13  # of each tone
n_chans: 15  # up to 15
effect: 0.5  # the share of the P300 that patients lack; 0 leaves no group difference
seed: 0
subjects: null  # all
events: null  # both tones; {High: High} keeps one
tmin: null  # the whole trial, 0 to 1.024 s
tmax: null
reject: null  # peak-to-peak microvolts at 1-40 Hz
exclude: []
