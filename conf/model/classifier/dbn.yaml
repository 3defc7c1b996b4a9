# @package model
# A deep belief network: RBM pretraining, then an autoencoder, then the labels. It reads no trainer.* key.
n_units: 400
n_second_units: 0  # no second layer
classifier:
  _target_: mibci.models.deep.dbn.DeepBeliefNetwork
  n_units: ${model.n_units}
  n_second_units: ${model.n_second_units}
  batch_size: 32
  rbm_epochs: 50
  rbm_lr: 0.001
  second_rbm_lr: 0.01
  cd_steps: 1
  momentum: 0.9
  weight_decay: 0.0002
  init_std: 0.01
  autoencoder_epochs: 30
  autoencoder_lr: 0.001
  supervised_epochs: 100
  supervised_lr: 0.001
search:  # for tune=optuna
  n_units: {low: 50, high: 800, step: 50}
  n_second_units: {low: 0, high: 400, step: 50}
