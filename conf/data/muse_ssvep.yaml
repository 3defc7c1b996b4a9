# The SSVEP recordings of muse-lsl (Alexandre Barachant): one subject on a Muse, with an extra electrode at POz.
defaults: [files, _self_]
name: muse_ssvep
events: {1: 30Hz, 2: 20Hz}
frequencies: {30Hz: 30, 20Hz: 20}
tmin: 1
tmax: 3
preprocess:
  channels: [TP9, AF7, AF8, TP10, Right AUX]
