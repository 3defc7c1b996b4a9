_target_: torch.optim.lr_scheduler.ReduceLROnPlateau
factor: 0.5
patience: 5
monitor: valid_loss  # the logged value that it watches
interval: epoch  # whether it advances after each step or each epoch
