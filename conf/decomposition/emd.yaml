# Empirical mode decomposition of each trailing window.
name: emd
mode: components  # or inputs, to feed the components to one model
window: 128
modes: 4
sifts: 8
