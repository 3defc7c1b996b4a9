# SSVEP: filter-bank CCA (Chen et al., 2015).
_target_: mibci.models.SsvepDecoder
harmonics: 3  # the fundamental included
n_bands: 3
top: 70  # Hz, where the sub-bands end
feature:
  _target_: mibci.features.sub_bands.FBCCA
  harmonics: ${model.harmonics}
  n_bands: ${model.n_bands}
  top: ${model.top}
preprocess: {band: [4, null], per_trial: true}
frequencies: ${oc.select:data.frequencies,null}
channels: null  # all of preprocess.channels
alpha_channels: null  # O1 and O2
threshold: auto  # the least confidence of a command
alpha_threshold: auto  # µV²/Hz at 10-12 Hz, above which the eyes are closed
amplitude_limit: ${oc.select:data.amplitude_limit,auto}  # µV; auto is 100 if there is a no-control class
sweep: true  # also scores windows of 1 to 5 s; or false, or a list of seconds
search:  # for tune=optuna
  harmonics: {low: 1, high: 5}
  n_bands: {low: 1, high: 5}
