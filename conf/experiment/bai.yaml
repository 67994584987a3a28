# Bai et al. (2020): transition rules, their hybrids with ARIMA, and the dominance weights.
name: bai
series: [lorenz, speed]
stretches: 8      # the most stretches of 2000 points, spread evenly over the series
