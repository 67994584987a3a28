# ARIMA and the fuzzy rules, weighted by dominance (Bai et al. 2020).
name: arima_ffotr
order: null
partitions: 40
hidden: 50
combiner: dominance
