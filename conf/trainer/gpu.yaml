# One GPU for each fold, with mixed precision. Use precision=16-mixed on cards older than Ampere.
accelerator: gpu  # the kind of device
precision: bf16-mixed  # the floating-point precision, such as bf16-mixed, 16-mixed or 32-true
max_epochs: ${training.defaults_for.max_epochs}  # the most epochs; null leaves them to `training`
