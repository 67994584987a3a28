# ARIMA and a network, weighted by least squares (Ahmadi & Khashei 2021, PTR).
name: arima_mlp_parallel
order: null
lags: 4
hidden: 4
combiner: least_squares
