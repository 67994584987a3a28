# The value one period earlier.
name: seasonal_naive
period: null
