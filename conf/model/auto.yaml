# The default: a ridge regression, plus networks on its errors.
name: auto
