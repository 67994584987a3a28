# A network on the Kalman-filtered series alone (Ahmadi & Khashei 2021, PTR).
name: kmlp
lags: 4
hidden: 4
trend: level
