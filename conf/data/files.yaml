# Your own recordings. `mibci inspect PATH` suggests these settings, and docs/formats.md explains them.
_target_: mibci.data.datasets.Files
name: files
root: null  # a file, a folder or a BIDS tree
recordings: null  # a table that says who is who; `mibci inspect PATH --recordings` writes it
pattern: null  # such as '{subject}_{session}_{run}.edf'; else BIDS names, else subject/session/ folders
skip: []  # files or folders to leave out
subjects: null  # all

events: null  # marker to class, such as {T1: left, T2: right}
marker: null  # the column, channel, stream or variable that holds the markers
events_file: null  # if it has no usual name, such as 'logs/*.csv', where * is the recording's name
trial_labels: null  # the file that lists the classes of a recording's trials, such as '*.mat'
cues: []  # the markers that it labels; all by default
delay: null  # seconds from a marker to its stimulus
positive: null  # the class whose recall is the sensitivity; the second by default
mask: null  # the bits of a trigger code that count, such as 255
rejected: null  # keep or drop the trials that a file marks as rejected
tmin: null  # seconds from the marker; with neither, 0.5 to 3.5, or all of a ready-cut trial
tmax: null
labels: null  # a table with a class for each file or subject
label_column: null  # alone, it means a column of participants.tsv
groups: null  # which of those classes to compare, such as [control, ocd], or with new names {1: control, 2: ocd}
leave_out: null  # excluded subjects, with the reasons for the report, such as {sub-03: asleep}
window: null  # seconds
step: null
reject: null  # peak-to-peak microvolts at 1-40 Hz
exclude: []
# For SSVEP, add frequencies: each class's stimulus frequency in Hz, such as {left: 13, right: 17}.

# For what a file does not state.
sfreq: null
units: null  # uV, mV, V, nV, or microvolts per stored unit
channels: null  # those that hold EEG
columns: null  # a name for every column
signal: null  # the XDF stream, the NPZ or MAT variable, or the workbook's sheet
axes: null  # such as [trials, channels, times]
start: null  # the time of a ready-cut trial's first sample
sample_bits: null  # 16 or 32, for a Neuroscan file

max_gigabytes: 16  # of one recording in memory
max_channels: 4096
max_files: 200000
