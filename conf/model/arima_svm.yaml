# ARIMA plus an LS-SVM on its errors (Shi et al. 2012).
name: arima_svm
order: null
lags: [1, 2, 3, 4, 5, 6, 7, 8]
gamma: [0.25, 1.0, 4.0, 16.0, 64.0, 256.0]
sigma2: [0.25, 1.0, 4.0, 16.0, 32.0]
strategy: recursive
