# EEGSym (Pérez-Velasco et al., 2022), on the eight electrodes of that paper.
defaults: [braindecode, _self_]
name: EEGSym
# With its own dropout of 0.25, it cannot fit a few hundred trials in 30 epochs.
options: {drop_prob: 0.05}
lr: 0.003
preprocess:
  sfreq: 128
  channels: [F3, C3, P3, Cz, Pz, F4, C4, P4]
