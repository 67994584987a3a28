# A Kalman-filtered trend, and the residual.
name: kalman
mode: components  # or inputs, to feed the components to one model
trend: level
