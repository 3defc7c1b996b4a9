# SSVEP: spectra, PCA, a regression on the labels, and nearest neighbours. It learns no-control as a class.
_target_: mibci.models.SsvepDecoder
variance: 0.8  # the share that PCA keeps
n_neighbors: 5  # how many training trials vote
feature: {_target_: mibci.features.ssvep.Spectra}
classifier:
  _target_: sklearn.pipeline.Pipeline
  steps:
    - [pca, {_target_: mibci.models.ssvep.classifiers.principal_components, variance: "${model.variance}"}]
    - [regression, {_target_: mibci.models.ssvep.classifiers.LabelRegression}]
    - [neighbours, {_target_: sklearn.neighbors.KNeighborsClassifier, n_neighbors: "${model.n_neighbors}"}]
preprocess: {band: [4, 45], per_trial: true}
frequencies: ${oc.select:data.frequencies,null}
channels: null  # O1 and O2
alpha_channels: null  # O1 and O2
alpha_threshold: auto  # µV²/Hz at 10-12 Hz, above which the eyes are closed
amplitude_limit: ${oc.select:data.amplitude_limit,auto}  # µV; auto is 100 if there is a no-control class
sweep: true  # also scores windows of 1 to 5 s; or false, or a list of seconds
search:  # for tune=optuna
  variance: {low: 0.5, high: 0.99}
  n_neighbors: {choices: [1, 3, 5, 7, 9]}
