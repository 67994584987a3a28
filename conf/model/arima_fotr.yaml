# ARIMA and the crisp rules, weighted by dominance (Bai et al. 2020).
name: arima_fotr
order: null
partitions: 20
hidden: 30
combiner: dominance
