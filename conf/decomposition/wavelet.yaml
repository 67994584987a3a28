# The à trous wavelet transform.
name: wavelet
mode: components  # or inputs, to feed the components to one model
levels: 3
