# A network on the series and its lagged Kalman trend (Ahmadi & Khashei 2021, PTR).
name: tmlp
lags: 4
hidden: 4
trend: level
