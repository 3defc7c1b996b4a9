# Any MOABB data set. Needs the moabb extra.
_target_: mibci.data.datasets.Moabb
name: ???  # its class in moabb.datasets
options: {}  # that class's arguments
root: null  # MOABB's download folder; null keeps its own
subjects: null  # all
events: null  # the data set's own classes
tmin: 0
tmax: null  # the end of the set's task interval
reject: null  # peak-to-peak microvolts at 1-40 Hz
exclude: []
from_stimulus: false  # true counts time from the stimulus, and not from the start of the task interval
frequencies: null  # for SSVEP; null takes each class's name as its stimulus frequency in Hz
amplitude_limit: null  # of the SSVEP models, in microvolts
