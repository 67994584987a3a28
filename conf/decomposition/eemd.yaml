# Ensemble EMD of each trailing window, by PyEMD. Slow, and cannot be exported.
name: eemd
mode: components  # or inputs, to feed the components to one model
window: 64
modes: 3
trials: 10
noise: 0.2
seed: 0
workers: null
