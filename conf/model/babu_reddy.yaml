# ARIMA on a moving average, plus a network on the rest (Babu & Reddy 2014).
name: babu_reddy
order: null
length: kurtosis
lags: 4
hidden: 4
restarts: 3
optimizer: null
