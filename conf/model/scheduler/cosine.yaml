_target_: torch.optim.lr_scheduler.CosineAnnealingLR
interval: epoch  # whether it advances after each step or each epoch
