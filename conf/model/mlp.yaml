# A network trained with Bayesian regularisation (Shi et al. 2012).
name: mlp
lags: [1, 2, 3, 4, 5, 6, 7, 8]
hidden: 4
strategy: recursive
restarts: 3
optimizer: null
