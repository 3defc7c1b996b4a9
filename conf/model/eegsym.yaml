# EEGSym (Pérez-Velasco et al., 2022), on the eight electrodes of that paper.
defaults: [braindecode, _self_]
name: EEGSym
preprocess:
  sfreq: 128
  channels: [F3, C3, P3, Cz, Pz, F4, C4, P4]
