# Büyükşahin & Ertekin (2019): Tables 1 and 3, the second with look-ahead and without.
name: buyuksahin
series: [sunspots, lynx] # or gbpusd or electricity, with data.path
seeds: 50         # runs of each network
sifts: 8          # how often EMD sifts each mode, which the paper does not say
