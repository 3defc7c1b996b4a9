# Arguments of Lightning's Trainer; any other can be added.
accelerator: cpu
max_epochs: 50
