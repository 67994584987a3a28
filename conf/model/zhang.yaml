# ARIMA plus a network on its errors (Zhang 2003; Shi et al. 2012).
name: zhang
order: null
lags: [1, 2, 3, 4, 5, 6, 7, 8]
hidden: 4
strategy: recursive
restarts: 3
optimizer: null
