# Jobs side by side on this machine, one for each core. Needs hybridtorch[joblib].
defaults:
  - joblib

n_jobs: -1
batch_size: 1  # jobs differ widely in length
