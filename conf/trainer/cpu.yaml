# Arguments of Lightning's Trainer; any other can be added.
accelerator: cpu  # the kind of device
max_epochs: ${training.defaults_for.max_epochs}  # the most epochs; null leaves them to `training`
