# The settings of one job. docs/configuration.md explains them.
defaults:
  - _self_
  - protocol: within_subject  # before data, so that a data set may override it
  - data: simulated
  - model: csp_lda
  - trainer: cpu
  - logger: csv
  - align: null
  - tune: null
  - experiment@_global_: null  # so that a file works without Hydra's header line, or with a BOM before it

# What the user sets here wins. Otherwise the model's own recipe is used, then the data set's, then the last value.
preprocess:
  reference: ${oc.select:model.preprocess.reference,${oc.select:data.preprocess.reference,null}}
  channels: ${oc.select:model.preprocess.channels,${oc.select:data.preprocess.channels,null}}
  notch: ${oc.select:model.preprocess.notch,${oc.select:data.preprocess.notch,null}}
  band: ${oc.select:model.preprocess.band,${oc.select:data.preprocess.band,[8,30]}}
  order: ${oc.select:model.preprocess.order,${oc.select:data.preprocess.order,4}}
  sfreq: ${oc.select:model.preprocess.sfreq,${oc.select:data.preprocess.sfreq,null}}
  span: ${oc.select:model.preprocess.span,${oc.select:data.preprocess.span,null}}
  per_trial: ${oc.select:model.preprocess.per_trial,${oc.select:data.preprocess.per_trial,false}}
  causal: ${oc.select:model.preprocess.causal,${oc.select:data.preprocess.causal,${oc.select:protocol.causal,false}}}

train_data: null  # for protocol=cross_dataset: any choice of data, with its own keys

batch_size: 32
early_stopping:  # false turns it off, and trains on the validation trials too
  monitor: valid_probability  # of the true class; or valid_loss, valid_accuracy
  patience: 15
  min_delta: 0

seed: 0  # of the model
split_seed: 0  # of the folds
out: outputs/${data.name}
cache: null  # MIBCI_CACHE if that is set, else mibci/ in the user's cache folder
workers: null  # folds fitted at a time; null is one for each core
shard: null  # i/n does every n-th fold, from the i-th; n alone makes all n such jobs

audit:  # docs/audit.md
  strict: false  # true makes mibci audit exit with 1 on a warning or an error
  checks: null  # all, or a list of names
  with_run: []  # checks that fit, and that mibci run is to do as well
  permutations: null  # of shuffled_labels; null chooses by the model's cost
  folds: null  # how many folds shuffled_labels refits; null chooses likewise
published: null  # a study's own scores, to print beside those of an experiment that repeats it

hydra:
  output_subdir: null
  job:
    name: mibci
    chdir: false
