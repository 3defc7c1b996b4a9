# Classifies whole subjects: discriminant analysis, with equal priors, on the ERP features that differ between two groups.
_target_: mibci.models.SubjectDecoder
alpha: 0.05  # a feature is used if its t-test on the training subjects has a smaller p
shrinkage: auto  # Ledoit-Wolf; or 0 to 1

measure: amplitude  # or latency, entropy, or a list of them
condition: auto  # a name, a list, Mean (all conditions alike) or all (as one); auto is High if there is one, else all
windows: {P50: [20, 80], N100: [76, 160], P200: [140, 250], N200: [180, 300], P300: [240, 500], N400: [340, 500], P600: [500, 800]}  # ms
threshold: 81  # microvolts from which a sample is an artifact; null keeps all
baseline: null  # ms, such as [-100, 0]; null subtracts the first sample
n_trials: null  # use only each subject's first so many
entropy: relative  # or standard (Pincus, 1991)
m: 2
r: 0.2
clean_entropy: false  # true removes artifacts before the entropy too

preprocess:
  band: null
summary:
  _target_: mibci.features.erp.ErpFeatures
  measure: ${model.measure}
  condition: ${model.condition}
  windows: ${model.windows}
  threshold: ${model.threshold}
  baseline: ${model.baseline}
  n_trials: ${model.n_trials}
  entropy: ${model.entropy}
  m: ${model.m}
  r: ${model.r}
  clean_entropy: ${model.clean_entropy}
steps:
  imputer: {_target_: mibci.models.erp.classifiers.MeanImputer}
  classifier:
    _target_: mibci.models.erp.classifiers.SelectedLDA
    alpha: ${model.alpha}
    shrinkage: ${model.shrinkage}
search:  # for tune=optuna
  alpha: {choices: [0.01, 0.05, 0.1]}
