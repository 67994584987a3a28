defaults:
  - fitting
  - scoring
  - _self_
  - data: la_haute_borne
  - model: auto
  - decomposition: none
  - trainer: auto

bands: true       # whether the model file can give bands
alias: null       # the name of the forecast's column; null takes the preset's
metric: rmse      # or mae: the validation score that sweeps rank and minimise
future_file: null # future covariates for the forecast, unless the data has rows for them
