# One GPU for each job, with mixed precision. Use precision=16-mixed on cards older than Ampere.
accelerator: gpu
precision: bf16-mixed
max_epochs: 50
