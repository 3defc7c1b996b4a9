# A plain Lightning module. It gets n_chans, n_outputs and sfreq from the data.
_target_: lab_lightning.BandPowerNet
n_filters: 8
lr: 0.01
preprocess:
  band: [8, 30]
