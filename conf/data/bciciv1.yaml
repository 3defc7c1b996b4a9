# BCI Competition IV data set 1, the calibration files: subjects a to g, 59 channels, 100 Hz.
_target_: mibci.data.datasets.BCICIV1
name: bciciv1
root: null  # the folder of BCICIV_calib_ds1a.mat...
include_end: true  # 201 samples
subjects: null  # all
events: null  # the data set's own classes
tmin: 0.5
tmax: 2.5
reject: null  # peak-to-peak microvolts at 1-40 Hz
exclude: []
