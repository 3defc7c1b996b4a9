# Slurm, a few cores for each job. Needs the cluster extra. Set hydra.launcher.partition, and account if you have one.
defaults:
  - submitit_slurm

cpus_per_task: 4  # the cores for each job
mem_gb: 8  # the memory for each job, in GB
timeout_min: 240  # the time limit of a job, in minutes
# A job that is pre-empted or out of time is requeued, and goes on from its stored folds.
max_num_timeout: 20  # how often a job that runs out of time is requeued
signal_delay_s: 60  # the seconds before the time limit at which Slurm signals the job
additional_parameters:  # further options of sbatch
  requeue: true
