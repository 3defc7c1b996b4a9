# Train, then decode a continuous stretch as mibci online would, and score its commands. See docs/pseudo-online.md.
_target_: mibci.protocols.pseudo_online.PseudoOnline
split: time  # each subject's later trials are the test; or hold out each run, session or subject in turn
train_fraction: 0.5  # for split=time
causal: true  # the default of preprocess.causal
step: 0.5  # seconds between windows
mode: asynchronous  # engaged has no no-control
threshold: null  # less confidence is no-control; null is 0.6, or an SSVEP model's own rule
confidence: null  # probability or margin; null is margin for SSVEP models only
agree: 3  # equal decisions in a row for a command
refractory: 0  # seconds after a command in which no decision counts
idle: null  # the classes that ask for no command; null is rest and the like
tolerance: 1  # seconds after a trial's end in which a command still answers it
valid_fraction: 0.2  # of the training data, for early stopping
