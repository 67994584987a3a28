# A seeded search that minimises the validation metric. Needs hybridtorch[optuna].
defaults:
  - optuna

direction: minimize
n_trials: 20
n_jobs: 1  # trials asked for at a time; raise it along with a parallel launcher
sampler:
  seed: 0
