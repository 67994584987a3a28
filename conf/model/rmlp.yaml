# A network on the series and its lagged Kalman residual (Ahmadi & Khashei 2021, PTR).
name: rmlp
lags: 4
hidden: 4
trend: level
