# BCI Competition IV data set 2a, from its GDF files: 9 subjects, 4 classes, 22 channels, 250 Hz.
# Session 1 is for training, and session 2 for evaluation.
_target_: mibci.data.datasets.BCICIV2
name: bciciv2a
part: 2a
root: null  # the folder of A01T.gdf, A01E.gdf and the true labels, A01E.mat...
subjects: null  # all
events: null  # 769 left_hand, 770 right_hand, 771 feet, 772 tongue
tmin: 0
tmax: 4
reject: null  # peak-to-peak microvolts at 1-40 Hz
rejected: keep  # or drop the trials that are marked for artefacts
exclude: []
