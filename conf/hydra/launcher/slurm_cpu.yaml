# Slurm, a few cores for each job. Needs the cluster extra. Set hydra.launcher.partition, and account if you have one.
defaults:
  - submitit_slurm

cpus_per_task: 4
mem_gb: 8
timeout_min: 240
# A job that is pre-empted or out of time is requeued, and goes on from its stored folds.
max_num_timeout: 20
signal_delay_s: 60
additional_parameters:
  requeue: true
