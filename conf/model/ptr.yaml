# Trend and residual models and the filter, in parallel (Ahmadi & Khashei 2021, PTR).
name: ptr
order: null
lags: 4
hidden: 4
trend: level
combiner: least_squares
