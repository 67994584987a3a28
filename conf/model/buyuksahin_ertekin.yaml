# A network on a moving average's ARIMA forecast and residual (Büyükşahin & Ertekin 2019).
name: buyuksahin_ertekin
order: null
length: adf
lags: 4
residual_lags: 2
hidden: 7
restarts: 3
optimizer: null
