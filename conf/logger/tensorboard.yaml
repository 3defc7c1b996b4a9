# Any other logger of Lightning's works the same way. Each fold gets a folder under the run's training/, or under save_dir.
_target_: lightning.pytorch.loggers.TensorBoardLogger
save_dir: null
default_hp_metric: false
