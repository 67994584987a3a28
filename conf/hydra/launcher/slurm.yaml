# One SLURM array task for each job. Needs hybridtorch[slurm].
defaults:
  - submitit_slurm

partition: null
timeout_min: 60
cpus_per_task: 2
mem_gb: 4
array_parallelism: 32
