# The UCI EEG Database (Henri Begleiter): alcoholic against control subjects, 61 scalp channels, 1 s at 256 Hz.
_target_: mibci.data.datasets.uci_alcoholism.UciAlcoholism
name: uci_alcoholism
root: null  # the folder of co2a0000364/...
condition: all  # or S1_obj, S2_match, S2_nomatch, or a list of them
subjects: null  # all
tmin: null  # the whole trial, 0 to 1 s
tmax: null
reject: null  # peak-to-peak microvolts at 1-40 Hz
exclude: []
