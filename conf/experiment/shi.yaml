# Shi, Guo & Zheng (2012): the BIC table, and five models at steps 1 to 9.
name: shi
series: [speed, power]
