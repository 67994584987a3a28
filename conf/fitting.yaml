# What train, compare and audit share.
horizon: 9        # steps ahead
test: 0.2         # the last points of each series, as a count or a share
validation: 0.2   # the last share of the training data, on which choices and bands are made
transform: null   # or log, boxcox
loss: mse         # or mae, huber
capacity: null    # bounds forecasts to 0..capacity and adds NMAE; for a panel, {A:2050,B:3000}
bounds: null      # [lower,upper], with null for no bound
cycles: null      # periods in steps, such as [24,168]; null finds them and [] uses none
pooling: local    # one model per series; or global, for one that all share
protocol: causal  # or lookahead, to measure the leak of decomposing before the split
seed: 0           # the same seed gives the same result
workers: null     # processes for the series of a panel; null decides by the work
finetune:
  enabled: false  # train the fitted hybrid end to end, and keep it if validation improves
  epochs: 20      # the most passes over the training data
  learning_rate: 0.001 # Adam's step
  patience: 5     # epochs without a better validation loss before it stops
  unfreeze_arima: false # train the AR and MA coefficients too
