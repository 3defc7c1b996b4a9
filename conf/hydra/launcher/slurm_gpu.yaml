# Slurm, one GPU for each job. Use it with trainer=gpu.
defaults:
  - slurm_cpu

gpus_per_node: 1  # the GPUs for each job
mem_gb: 16
