_target_: torch.optim.lr_scheduler.StepLR
step_size: 20
gamma: 0.5
interval: epoch  # whether it advances after each step or each epoch
