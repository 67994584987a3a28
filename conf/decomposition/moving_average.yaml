# A trailing moving average, and the residual.
name: moving_average
mode: components  # or inputs, to feed the components to one model
length: kurtosis
