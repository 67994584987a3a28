# The default: ARIMA and a ridge regression, each corrected by networks, then weighted.
name: auto
hidden: 32
restarts: 6
