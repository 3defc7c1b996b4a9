# SSVEP: the target whose sines and cosines have the largest canonical correlation with the window (Lin et al., 2006).
_target_: mibci.models.SsvepDecoder
harmonics: 3  # the fundamental included
feature: {_target_: mibci.features.ssvep.CCA, harmonics: "${model.harmonics}"}
preprocess: {band: [4, 45], per_trial: true}
frequencies: ${oc.select:data.frequencies,null}
channels: null  # all of preprocess.channels
alpha_channels: null  # O1 and O2
threshold: auto  # the least confidence of a command
alpha_threshold: auto  # µV²/Hz at 10-12 Hz, above which the eyes are closed
amplitude_limit: ${oc.select:data.amplitude_limit,auto}  # µV; auto is 100 if there is a no-control class
sweep: true  # also scores windows of 1 to 5 s; or false, or a list of seconds
search:  # for tune=optuna
  harmonics: {low: 1, high: 5}
