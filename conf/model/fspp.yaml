# Crisp trend and fuzzy residual models (Ahmadi & Khashei 2021, FSPP; reconstructed).
name: fspp
order: null
lags: 4
hidden: 4
trend: level
h: 0.0
drop: 0.02
combiner: least_squares
