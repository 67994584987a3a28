defaults:
  - _self_
  - data: file
  - trainer: auto

model_file: null  # the model.safetensors that train wrote, or its folder
future_file: null # future covariates, unless the data has them in rows after its last value
level: auto       # bands in percent, such as [80,95]; auto takes those two if the model has them
out: null         # a CSV file; null only prints the forecast
