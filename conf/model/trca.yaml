# SSVEP: ensemble task-related component analysis (Nakanishi et al., 2018). The trials must be phase-locked.
_target_: mibci.models.SsvepDecoder
n_bands: 3
top: 70  # Hz, where the sub-bands end
feature: {_target_: mibci.features.sub_bands.SubBands, n_bands: "${model.n_bands}", top: "${model.top}"}
classifier: {_target_: mibci.models.ssvep.classifiers.EnsembleTRCA}
preprocess: {band: [4, null], per_trial: true}
frequencies: ${oc.select:data.frequencies,null}
channels: null  # all of preprocess.channels
alpha_channels: null  # O1 and O2
threshold: auto  # the least confidence of a command
alpha_threshold: auto  # µV²/Hz at 10-12 Hz, above which the eyes are closed
amplitude_limit: ${oc.select:data.amplitude_limit,auto}  # µV; auto is 100 if there is a no-control class
sweep: true  # also scores windows of 1 to 5 s; or false, or a list of seconds
search:  # for tune=optuna
  n_bands: {low: 1, high: 5}
