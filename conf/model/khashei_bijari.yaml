# A network on the series, ARIMA's forecast and its errors (Khashei & Bijari 2011).
name: khashei_bijari
order: null
lags: 4
error_lags: 2
hidden: 4
restarts: 3
optimizer: null
