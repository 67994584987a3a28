defaults:
  - fitting
  - scoring
  - _self_
  - data: la_haute_borne
  - decomposition: none
  - trainer: auto

models: [auto, zhang] # presets; persistence and arima always run too
seeds: 1          # how many seeds to fit each model with, or which
reference: arima  # the model that the others are tested against
