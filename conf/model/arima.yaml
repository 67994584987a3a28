# ARIMA, or ARIMAX with covariates, its order chosen by BIC (Shi et al. 2012).
name: arima
order: null
seasonal_order: null
criterion: bic
