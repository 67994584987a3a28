# The default: ARIMA and a ridge regression, corrected by networks and an LS-SVM.
name: auto
hidden: 32
restarts: 6
