# ARIMAX on the series and its lagged Kalman trend (Ahmadi & Khashei 2021, PTR).
name: tarimax
order: null
trend: level
