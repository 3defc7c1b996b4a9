# Classifies whole subjects: a small network for each group, channel and window forecasts the subject's average.
_target_: mibci.models.SubjectDecoder
n_inputs: 30  # samples; a window needs at least two more, or it is skipped
hidden: [30, 20, 10]
iterations: 100  # of L-BFGS at most, each an epoch
patience: 5
n_valid: 4  # each group's subjects for early stopping, and at most half of them

condition: auto  # a name, a list, Mean (all conditions alike) or all (as one); auto is High if there is one, else all
windows: {P50: [20, 80], N100: [76, 160], P200: [140, 250], N200: [180, 300], P300: [240, 500], N400: [340, 500], P600: [500, 800]}  # ms
threshold: 81  # microvolts from which a sample is an artifact; null keeps all
baseline: null  # ms, such as [-100, 0]; null subtracts the first sample
n_trials: null  # use only each subject's first so many

preprocess:
  band: null
summary:
  _target_: mibci.features.erp.Average
  condition: ${model.condition}
  threshold: ${model.threshold}
  baseline: ${model.baseline}
  n_trials: ${model.n_trials}
steps:
  classifier:
    _target_: mibci.models.erp.forecaster.Forecaster
    windows: ${model.windows}
    n_inputs: ${model.n_inputs}
    hidden: ${model.hidden}
    iterations: ${model.iterations}
    patience: ${model.patience}
    n_valid: ${model.n_valid}
