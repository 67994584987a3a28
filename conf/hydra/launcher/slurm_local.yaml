# A rehearsal of the slurm launcher on this machine: it starts every job at once.
defaults:
  - submitit_local

timeout_min: 60
