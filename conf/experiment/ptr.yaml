# Ahmadi & Khashei (2021): PTR against its comparison models, week by week.
name: ptr
series: [power, speed]
weeks: 40         # the most weeks, spread evenly over the series
