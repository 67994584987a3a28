# Ahmadi & Khashei (2021): FSPP against its comparison models, week by week.
name: fspp
series: [power, speed]
weeks: 40         # the most weeks, spread evenly over the series
