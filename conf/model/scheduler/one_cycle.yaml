_target_: torch.optim.lr_scheduler.OneCycleLR
pct_start: 0.3
interval: step  # whether it advances after each step or each epoch
