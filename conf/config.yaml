# The settings of one job. docs/configuration.md explains them.
defaults:
  - _self_
  - training: auto
  - protocol: within_subject  # before data, so that a data set may override it
  - data: simulated
  - model: csp_lda
  - trainer: cpu
  - logger: csv
  - align: null
  - clean: null
  - tune: null
  - pretrain: null
  - experiment@_global_: null  # so that a file works without Hydra's header line, or with a BOM before it

preprocess:  # what you set here wins; otherwise the model's own value is used, then the data set's, then the default
  reference: ${oc.select:model.preprocess.reference,${oc.select:data.preprocess.reference,null}}
  channels: ${oc.select:model.preprocess.channels,${oc.select:data.preprocess.channels,null}}
  notch: ${oc.select:model.preprocess.notch,${oc.select:data.preprocess.notch,null}}
  band: ${oc.select:model.preprocess.band,${oc.select:data.preprocess.band,[8,30]}}
  order: ${oc.select:model.preprocess.order,${oc.select:data.preprocess.order,4}}
  sfreq: ${oc.select:model.preprocess.sfreq,${oc.select:data.preprocess.sfreq,null}}
  span: ${oc.select:model.preprocess.span,${oc.select:data.preprocess.span,null}}
  per_trial: ${oc.select:model.preprocess.per_trial,${oc.select:data.preprocess.per_trial,false}}
  causal: ${oc.select:model.preprocess.causal,${oc.select:data.preprocess.causal,${oc.select:protocol.causal,false}}}

train_data: null  # the training data of protocol=cross_dataset: any choice of data, with its own keys

batch_size: 32  # the number of trials in a network's training batch
early_stopping:  # by default `training` decides; true, or any key, turns it on; false trains on the validation trials too
  monitor: null  # valid_probability, of the true class; or valid_loss, valid_accuracy
  patience: null  # 15
  min_delta: null  # 0

seed: 0  # the seed of the model
split_seed: 0  # the seed of the folds
out: outputs/${data.name}  # the study folder
cache: null  # the cache folder; null is MIBCI_CACHE if that is set, or else mibci/ in the user's cache folder
workers: null  # how many folds are fitted at a time; null is one for each core
shard: null  # with i/n, it does every n-th fold, from the i-th; n alone makes all n such jobs
debug: false  # fit one fold at a time in this process, and stop at the first error
save_models: auto  # whether to keep each fold's model: true, false, or auto, which keeps up to 1 GB for a run
resume_every: 5  # seconds between the checkpoints of a long fit
tags: []  # names for the run, shown by mibci status and sent to W&B
notes: null  # a text of your own, shown by mibci status and sent to W&B

audit:  # the checks for leaks and confounds; see docs/audit.md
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
