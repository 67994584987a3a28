# ARIMAX on the series and its lagged Kalman residual (Ahmadi & Khashei 2021, PTR).
name: rarimax
order: null
trend: level
