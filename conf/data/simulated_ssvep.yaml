# Simulated SSVEP sessions on a 14-channel headset at 128 Hz: four targets, no-control and closed eyes. No real EEG.
_target_: mibci.data.datasets.simulated_ssvep.SimulatedSsvep
name: simulated_ssvep
n_subjects: 2
n_sessions: 2
n_blocks: 20  # each has every command once
frequencies: {up: 6, right: 7, down: 8, left: 9}
amplitude: 2  # microvolts of the response's fundamental; 0 leaves none
phase_locked: true  # the flicker starts anew at each marker, as trca needs
rest: true  # the class no_control
eyes_closed: true
seed: 0
subjects: null  # all
events: null  # every command
tmin: 0
tmax: 5
reject: null  # peak-to-peak microvolts at 1-40 Hz
exclude: []
preprocess:
  channels: [O1, O2, P7, P8]
