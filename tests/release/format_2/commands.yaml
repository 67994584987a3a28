train: {data.name: la_haute_borne, data.path: null, data.target: null, data.time: null, data.series: null,
  data.timezone: null, data.missing: null, data.duplicates: error, data.resample: null, data.dayfirst: null,
  data.decimal: null, data.delimiter: null, data.encoding: null, data.header: null, data.sheet: null,
  data.member: null, data.column_names: null, data.day_one: null, data.issued: null, data.lead: null,
  data.past: null, data.future: null, data.circular: null, data.runs: null, data.exclude: null, data.exclude_below_curve: null,
  data.available: null, decomposition.name: none, decomposition.mode: components, model.name: auto, model.hidden: 32,
  model.restarts: 6, future_file: null, horizon: 9, run_delay: 0, neighbours: false, cycles: null, transform: null,
  loss: mse, capacity: null, bounds: null, screen: true, pooling: local, total: null, scenarios: false,
  bands: true, validation: 0.2, workers: null, cluster: null, protocol: causal, seed: 0, alias: null,
  finetune.enabled: false, finetune.epochs: 20, finetune.learning_rate: 0.001, finetune.patience: 5, finetune.unfreeze_arima: false,
  trainer.accelerator: auto, trainer.devices: 1, trainer.logger: null, test: 0.2, stride: 1, refit: false,
  level: auto, quantiles: null, paths: 0, cutoffs: null, day_ahead: null, metric: rmse, out: null}
predict: {data.name: null, data.path: null, data.target: null, data.time: null, data.series: null, data.timezone: null,
  data.missing: null, data.duplicates: error, data.resample: null, data.dayfirst: null, data.decimal: null,
  data.delimiter: null, data.encoding: null, data.header: null, data.sheet: null, data.member: null, data.column_names: null,
  data.day_one: null, data.issued: null, data.lead: null, data.past: null, data.future: null, data.circular: null,
  data.runs: null, data.exclude: null, data.exclude_below_curve: null, data.available: null, model_file: null,
  imports: null, future_file: null, level: auto, quantiles: null, day_ahead: null, from_end: false, paths: 0,
  seed: null, keep: null, trainer.accelerator: auto, trainer.devices: 1, trainer.logger: null, out: null}
update: {data.name: null, data.path: null, data.target: null, data.time: null, data.series: null, data.timezone: null,
  data.missing: null, data.duplicates: error, data.resample: null, data.dayfirst: null, data.decimal: null,
  data.delimiter: null, data.encoding: null, data.header: null, data.sheet: null, data.member: null, data.column_names: null,
  data.day_one: null, data.issued: null, data.lead: null, data.past: null, data.future: null, data.circular: null,
  data.runs: null, data.exclude: null, data.exclude_below_curve: null, data.available: null, model_file: null,
  imports: null, future_file: null}
monitor: {data.name: null, data.path: null, data.target: null, data.time: null, data.series: null, data.timezone: null,
  data.missing: null, data.duplicates: error, data.resample: null, data.dayfirst: null, data.decimal: null,
  data.delimiter: null, data.encoding: null, data.header: null, data.sheet: null, data.member: null, data.column_names: null,
  data.day_one: null, data.past: null, data.future: null, data.circular: null, data.runs: null, data.exclude: null,
  data.exclude_below_curve: null, data.available: null, model_file: null, imports: null, out: null}
export: {model_file: null, imports: null, out: null, level: null, quantiles: null, series: null}
scenarios:
  forecast: null
  ramp: null
  within: 1
  direction: both
  quantiles: [0.1, 0.5, 0.9]
  timezone: null
  out: null
compare:
  data.name: la_haute_borne
  data.path: null
  data.target: null
  data.time: null
  data.series: null
  data.timezone: null
  data.missing: null
  data.duplicates: error
  data.resample: null
  data.dayfirst: null
  data.decimal: null
  data.delimiter: null
  data.encoding: null
  data.header: null
  data.sheet: null
  data.member: null
  data.column_names: null
  data.day_one: null
  data.issued: null
  data.lead: null
  data.past: null
  data.future: null
  data.circular: null
  data.runs: null
  data.exclude: null
  data.exclude_below_curve: null
  data.available: null
  decomposition.name: none
  decomposition.mode: components
  future_file: null
  models: [auto, zhang]
  seeds: 1
  reference: arima
  horizon: 9
  run_delay: 0
  neighbours: false
  cycles: null
  transform: null
  loss: mse
  capacity: null
  bounds: null
  screen: true
  pooling: local
  total: null
  scenarios: false
  validation: 0.2
  workers: null
  cluster: null
  protocol: causal
  seed: 0
  finetune.enabled: false
  finetune.epochs: 20
  finetune.learning_rate: 0.001
  finetune.patience: 5
  finetune.unfreeze_arima: false
  trainer.accelerator: auto
  trainer.devices: 1
  trainer.logger: null
  test: 0.2
  stride: 1
  refit: false
  level: auto
  quantiles: null
  paths: 0
  cutoffs: null
  day_ahead: null
  out: null
audit: {data.name: la_haute_borne, data.path: null, data.target: null, data.time: null, data.series: null,
  data.timezone: null, data.missing: null, data.duplicates: error, data.resample: null, data.dayfirst: null,
  data.decimal: null, data.delimiter: null, data.encoding: null, data.header: null, data.sheet: null,
  data.member: null, data.column_names: null, data.day_one: null, data.issued: null, data.lead: null,
  data.past: null, data.future: null, data.circular: null, data.runs: null, data.exclude: null, data.exclude_below_curve: null,
  data.available: null, decomposition.name: none, decomposition.mode: components, model.name: auto, model.hidden: 32,
  model.restarts: 6, future_file: null, horizon: 9, run_delay: 0, neighbours: false, cycles: null, transform: null,
  loss: mse, capacity: null, bounds: null, screen: true, pooling: local, total: null, scenarios: false,
  validation: 0.2, workers: null, cluster: null, protocol: causal, seed: 0, finetune.enabled: false, finetune.epochs: 20,
  finetune.learning_rate: 0.001, finetune.patience: 5, finetune.unfreeze_arima: false, trainer.accelerator: auto,
  trainer.devices: 1, trainer.logger: null, test: 0.2, cuts: 4, out: null}
reproduce:
  data.name: null
  data.path: null
  data.target: null
  data.time: null
  data.series: null
  data.timezone: null
  data.missing: null
  data.duplicates: error
  data.resample: null
  data.dayfirst: null
  data.decimal: null
  data.delimiter: null
  data.encoding: null
  data.header: null
  data.sheet: null
  data.member: null
  data.column_names: null
  data.day_one: null
  data.past: null
  data.future: null
  data.circular: null
  data.runs: null
  data.exclude: null
  data.exclude_below_curve: null
  data.available: null
  experiment.name: buyuksahin
  experiment.series: [sunspots, lynx]
  experiment.seeds: 50
  experiment.sifts: 8
  seed: 0
  out: null
inspect: {data.name: la_haute_borne, data.path: null, data.target: null, data.time: null, data.series: null,
  data.timezone: null, data.missing: null, data.duplicates: error, data.resample: null, data.dayfirst: null,
  data.decimal: null, data.delimiter: null, data.encoding: null, data.header: null, data.sheet: null,
  data.member: null, data.column_names: null, data.day_one: null, data.past: null, data.future: null,
  data.circular: null, data.runs: null, data.exclude: null, data.exclude_below_curve: null, data.available: null,
  speed: null, series: null, out: null}
models: {}
train data=file: {data.name: null, data.path: null, data.target: null, data.time: null, data.series: null,
  data.timezone: null, data.missing: null, data.duplicates: error, data.resample: null, data.dayfirst: null,
  data.decimal: null, data.delimiter: null, data.encoding: null, data.header: null, data.sheet: null,
  data.member: null, data.column_names: null, data.day_one: null, data.issued: null, data.lead: null,
  data.past: null, data.future: null, data.circular: null, data.runs: null, data.exclude: null, data.exclude_below_curve: null,
  data.available: null}
train data=la_haute_borne: {data.name: la_haute_borne, data.path: null, data.target: null, data.time: null,
  data.series: null, data.timezone: null, data.missing: null, data.duplicates: error, data.resample: null,
  data.dayfirst: null, data.decimal: null, data.delimiter: null, data.encoding: null, data.header: null,
  data.sheet: null, data.member: null, data.column_names: null, data.day_one: null, data.issued: null,
  data.lead: null, data.past: null, data.future: null, data.circular: null, data.runs: null, data.exclude: null,
  data.exclude_below_curve: null, data.available: null}
train data=la_haute_borne_turbines: {data.name: la_haute_borne_turbines, data.path: null, data.target: null,
  data.time: null, data.series: null, data.timezone: null, data.missing: null, data.duplicates: error,
  data.resample: null, data.dayfirst: null, data.decimal: null, data.delimiter: null, data.encoding: null,
  data.header: null, data.sheet: null, data.member: null, data.column_names: null, data.day_one: null,
  data.issued: null, data.lead: null, data.past: null, data.future: null, data.circular: null, data.runs: null,
  data.exclude: null, data.exclude_below_curve: null, data.available: null}
train data=la_haute_borne_weather: {data.name: la_haute_borne_weather, data.path: null, data.target: null,
  data.time: null, data.series: null, data.timezone: null, data.missing: null, data.duplicates: error,
  data.resample: null, data.dayfirst: null, data.decimal: null, data.delimiter: null, data.encoding: null,
  data.header: null, data.sheet: null, data.member: null, data.column_names: null, data.day_one: null,
  data.issued: null, data.lead: null, data.past: null, data.future: null, data.circular: null, data.runs: null,
  data.exclude: null, data.exclude_below_curve: null, data.available: null}
train data=lynx: {data.name: lynx, data.path: null, data.target: null, data.time: null, data.series: null,
  data.timezone: null, data.missing: null, data.duplicates: error, data.resample: null, data.dayfirst: null,
  data.decimal: null, data.delimiter: null, data.encoding: null, data.header: null, data.sheet: null,
  data.member: null, data.column_names: null, data.day_one: null, data.issued: null, data.lead: null,
  data.past: null, data.future: null, data.circular: null, data.runs: null, data.exclude: null, data.exclude_below_curve: null,
  data.available: null}
train data=sunspots: {data.name: sunspots, data.path: null, data.target: null, data.time: null, data.series: null,
  data.timezone: null, data.missing: null, data.duplicates: error, data.resample: null, data.dayfirst: null,
  data.decimal: null, data.delimiter: null, data.encoding: null, data.header: null, data.sheet: null,
  data.member: null, data.column_names: null, data.day_one: null, data.issued: null, data.lead: null,
  data.past: null, data.future: null, data.circular: null, data.runs: null, data.exclude: null, data.exclude_below_curve: null,
  data.available: null}
train trainer=auto: {trainer.accelerator: auto, trainer.devices: 1, trainer.logger: null}
train trainer=cpu: {trainer.accelerator: cpu, trainer.devices: 1, trainer.logger: null}
train trainer=ddp: {trainer.accelerator: auto, trainer.devices: null, trainer.logger: null}
train trainer=gpu: {trainer.accelerator: gpu, trainer.devices: 1, trainer.logger: null}
reproduce experiment=bai:
  experiment.name: bai
  experiment.series: [lorenz, speed]
  experiment.stretches: 8
reproduce experiment=buyuksahin:
  experiment.name: buyuksahin
  experiment.series: [sunspots, lynx]
  experiment.seeds: 50
  experiment.sifts: 8
reproduce experiment=fspp:
  experiment.name: fspp
  experiment.series: [power, speed]
  experiment.weeks: 40
reproduce experiment=ptr:
  experiment.name: ptr
  experiment.series: [power, speed]
  experiment.weeks: 40
reproduce experiment=shi:
  experiment.name: shi
  experiment.series: [speed, power]
