# SSVEP: covariances at each target's harmonics, judged in the tangent space and against the noise beside them.
# It learns no-control as a class.
_target_: mibci.models.SsvepDecoder
harmonics: 3  # the fundamental included
line_width: 0.1  # Hz, the standard deviation of the band at a harmonic
noise_width: 4  # Hz, that of the noise band around it
C: 1
tangent_weight: 2
ratio_weight: 1  # 0 leaves the tangent space alone
pooling: 0.6
feature:
  _target_: mibci.features.sub_bands.HarmonicCovariances
  harmonics: ${model.harmonics}
  line_width: ${model.line_width}
  noise_width: ${model.noise_width}
classifier:
  _target_: mibci.models.ssvep.harmonic_tangent.HarmonicTangent
  C: ${model.C}
  tangent_weight: ${model.tangent_weight}
  ratio_weight: ${model.ratio_weight}
  pooling: ${model.pooling}
preprocess: {band: [4, null], per_trial: true}
frequencies: ${oc.select:data.frequencies,null}
channels: null  # all of preprocess.channels
alpha_channels: null  # O1 and O2
alpha_threshold: auto  # µV²/Hz at 10-12 Hz, above which the eyes are closed
amplitude_limit: ${oc.select:data.amplitude_limit,auto}  # µV; auto is 100 if there is a no-control class
sweep: true  # also scores windows of 1 to 5 s; or false, or a list of seconds
search:  # for tune=optuna
  C: {low: 0.01, high: 100.0, log: true}
