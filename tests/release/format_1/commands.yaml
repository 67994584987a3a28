train: {horizon: 9, test: 0.2, validation: 0.2, transform: null, loss: mse, capacity: null, bounds: null,
  cycles: null, pooling: local, protocol: causal, seed: 0, workers: null, finetune.enabled: false, finetune.epochs: 20,
  finetune.learning_rate: 0.001, finetune.patience: 5, finetune.unfreeze_arima: false, stride: 1, refit: false,
  level: auto, out: null, bands: true, alias: null, metric: rmse, future_file: null, data.name: la_haute_borne,
  data.path: null, data.target: null, data.time: null, data.series: null, data.past: null, data.future: null,
  data.circular: null, data.timezone: null, data.missing: null, data.duplicates: error, data.resample: null,
  data.dayfirst: null, data.decimal: null, data.delimiter: null, data.encoding: null, data.header: null,
  data.sheet: null, data.member: null, model.name: auto, model.hidden: 32, model.restarts: 6, decomposition.name: none,
  decomposition.mode: components, trainer.accelerator: auto, trainer.devices: 1, trainer.logger: null}
predict: {model_file: null, future_file: null, level: auto, out: null, data.name: null, data.path: null,
  data.target: null, data.time: null, data.series: null, data.past: null, data.future: null, data.circular: null,
  data.timezone: null, data.missing: null, data.duplicates: error, data.resample: null, data.dayfirst: null,
  data.decimal: null, data.delimiter: null, data.encoding: null, data.header: null, data.sheet: null,
  data.member: null, trainer.accelerator: auto, trainer.devices: 1, trainer.logger: null}
export: {model_file: null, out: null, level: null, series: null}
compare:
  horizon: 9
  test: 0.2
  validation: 0.2
  transform: null
  loss: mse
  capacity: null
  bounds: null
  cycles: null
  pooling: local
  protocol: causal
  seed: 0
  workers: null
  finetune.enabled: false
  finetune.epochs: 20
  finetune.learning_rate: 0.001
  finetune.patience: 5
  finetune.unfreeze_arima: false
  stride: 1
  refit: false
  level: auto
  out: null
  models: [auto, zhang]
  seeds: 1
  reference: arima
  data.name: la_haute_borne
  data.path: null
  data.target: null
  data.time: null
  data.series: null
  data.past: null
  data.future: null
  data.circular: null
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
  decomposition.name: none
  decomposition.mode: components
  trainer.accelerator: auto
  trainer.devices: 1
  trainer.logger: null
audit: {horizon: 9, test: 0.2, validation: 0.2, transform: null, loss: mse, capacity: null, bounds: null,
  cycles: null, pooling: local, protocol: causal, seed: 0, workers: null, finetune.enabled: false, finetune.epochs: 20,
  finetune.learning_rate: 0.001, finetune.patience: 5, finetune.unfreeze_arima: false, cuts: 4, out: null,
  data.name: la_haute_borne, data.path: null, data.target: null, data.time: null, data.series: null, data.past: null,
  data.future: null, data.circular: null, data.timezone: null, data.missing: null, data.duplicates: error,
  data.resample: null, data.dayfirst: null, data.decimal: null, data.delimiter: null, data.encoding: null,
  data.header: null, data.sheet: null, data.member: null, model.name: auto, model.hidden: 32, model.restarts: 6,
  decomposition.name: none, decomposition.mode: components, trainer.accelerator: auto, trainer.devices: 1,
  trainer.logger: null}
reproduce:
  seed: 0
  out: null
  experiment.name: buyuksahin
  experiment.series: [sunspots, lynx]
  experiment.seeds: 50
  experiment.sifts: 8
  data.name: null
  data.path: null
  data.target: null
  data.time: null
  data.series: null
  data.past: null
  data.future: null
  data.circular: null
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
inspect: {data.name: la_haute_borne, data.path: null, data.target: null, data.time: null, data.series: null,
  data.past: null, data.future: null, data.circular: null, data.timezone: null, data.missing: null, data.duplicates: error,
  data.resample: null, data.dayfirst: null, data.decimal: null, data.delimiter: null, data.encoding: null,
  data.header: null, data.sheet: null, data.member: null}
models: {}
train model=arima: {model.name: arima, model.order: null, model.seasonal_order: null, model.criterion: bic}
train model=arima_ffotr: {model.name: arima_ffotr, model.order: null, model.partitions: 40, model.hidden: 50,
  model.combiner: dominance}
train model=arima_fotr: {model.name: arima_fotr, model.order: null, model.partitions: 20, model.hidden: 30,
  model.combiner: dominance}
train model=arima_mlp_parallel: {model.name: arima_mlp_parallel, model.order: null, model.lags: 4, model.hidden: 4,
  model.combiner: least_squares}
train model=arima_svm:
  model.name: arima_svm
  model.order: null
  model.lags: [1, 2, 3, 4, 5, 6, 7, 8]
  model.gamma: [0.25, 1.0, 4.0, 16.0, 64.0, 256.0]
  model.sigma2: [0.25, 1.0, 4.0, 16.0, 32.0]
  model.strategy: recursive
train model=auto: {model.name: auto, model.hidden: 32, model.restarts: 6}
train model=babu_reddy: {model.name: babu_reddy, model.order: null, model.length: kurtosis, model.lags: 4,
  model.hidden: 4, model.restarts: 3, model.optimizer: null}
train model=buyuksahin_ertekin: {model.name: buyuksahin_ertekin, model.order: null, model.length: adf,
  model.lags: 4, model.residual_lags: 2, model.hidden: 7, model.restarts: 3, model.optimizer: null}
train model=farimax: {model.name: farimax, model.order: null, model.h: 0.0, model.drop: 0.02}
train model=ffotr: {model.name: ffotr, model.partitions: 40, model.hidden: 50}
train model=fmlp: {model.name: fmlp, model.lags: 4, model.hidden: 4, model.h: 0.0, model.drop: 0.02}
train model=fotr: {model.name: fotr, model.partitions: 20, model.hidden: 30}
train model=fspp: {model.name: fspp, model.order: null, model.lags: 4, model.hidden: 4, model.trend: level,
  model.h: 0.0, model.drop: 0.02, model.combiner: least_squares}
train model=karimax: {model.name: karimax, model.order: null, model.trend: level}
train model=khashei_bijari: {model.name: khashei_bijari, model.order: null, model.lags: 4, model.error_lags: 2,
  model.hidden: 4, model.restarts: 3, model.optimizer: null}
train model=kmlp: {model.name: kmlp, model.lags: 4, model.hidden: 4, model.trend: level}
train model=lssvm:
  model.name: lssvm
  model.lags: [1, 2, 3, 4, 5, 6, 7, 8]
  model.gamma: [0.25, 1.0, 4.0, 16.0, 64.0, 256.0]
  model.sigma2: [0.25, 1.0, 4.0, 16.0, 32.0]
  model.strategy: recursive
train model=mlp:
  model.name: mlp
  model.lags: [1, 2, 3, 4, 5, 6, 7, 8]
  model.hidden: 4
  model.strategy: recursive
  model.restarts: 3
  model.optimizer: null
train model=nielsen: {model.name: nielsen}
train model=persistence: {model.name: persistence}
train model=ptr: {model.name: ptr, model.order: null, model.lags: 4, model.hidden: 4, model.trend: level,
  model.combiner: least_squares}
train model=rarimax: {model.name: rarimax, model.order: null, model.trend: level}
train model=rmlp: {model.name: rmlp, model.lags: 4, model.hidden: 4, model.trend: level}
train model=seasonal_naive: {model.name: seasonal_naive, model.period: null}
train model=tarimax: {model.name: tarimax, model.order: null, model.trend: level}
train model=tmlp: {model.name: tmlp, model.lags: 4, model.hidden: 4, model.trend: level}
train model=zhang:
  model.name: zhang
  model.order: null
  model.lags: [1, 2, 3, 4, 5, 6, 7, 8]
  model.hidden: 4
  model.strategy: recursive
  model.restarts: 3
  model.optimizer: null
train decomposition=ceemdan: {decomposition.name: ceemdan, decomposition.mode: components, decomposition.window: 64,
  decomposition.modes: 3, decomposition.trials: 10, decomposition.noise: 0.2, decomposition.seed: 0, decomposition.workers: null}
train decomposition=eemd: {decomposition.name: eemd, decomposition.mode: components, decomposition.window: 64,
  decomposition.modes: 3, decomposition.trials: 10, decomposition.noise: 0.2, decomposition.seed: 0, decomposition.workers: null}
train decomposition=emd: {decomposition.name: emd, decomposition.mode: components, decomposition.window: 128,
  decomposition.modes: 4, decomposition.sifts: 8}
train decomposition=kalman: {decomposition.name: kalman, decomposition.mode: components, decomposition.trend: level}
train decomposition=moving_average: {decomposition.name: moving_average, decomposition.mode: components,
  decomposition.length: kurtosis}
train decomposition=none: {decomposition.name: none, decomposition.mode: components}
train decomposition=wavelet: {decomposition.name: wavelet, decomposition.mode: components, decomposition.levels: 3}
train data=file: {data.name: null, data.path: null, data.target: null, data.time: null, data.series: null,
  data.past: null, data.future: null, data.circular: null, data.timezone: null, data.missing: null, data.duplicates: error,
  data.resample: null, data.dayfirst: null, data.decimal: null, data.delimiter: null, data.encoding: null,
  data.header: null, data.sheet: null, data.member: null}
train data=la_haute_borne: {data.name: la_haute_borne, data.path: null, data.target: null, data.time: null,
  data.series: null, data.past: null, data.future: null, data.circular: null, data.timezone: null, data.missing: null,
  data.duplicates: error, data.resample: null, data.dayfirst: null, data.decimal: null, data.delimiter: null,
  data.encoding: null, data.header: null, data.sheet: null, data.member: null}
train data=la_haute_borne_turbines: {data.name: la_haute_borne_turbines, data.path: null, data.target: null,
  data.time: null, data.series: null, data.past: null, data.future: null, data.circular: null, data.timezone: null,
  data.missing: null, data.duplicates: error, data.resample: null, data.dayfirst: null, data.decimal: null,
  data.delimiter: null, data.encoding: null, data.header: null, data.sheet: null, data.member: null}
train data=lynx: {data.name: lynx, data.path: null, data.target: null, data.time: null, data.series: null,
  data.past: null, data.future: null, data.circular: null, data.timezone: null, data.missing: null, data.duplicates: error,
  data.resample: null, data.dayfirst: null, data.decimal: null, data.delimiter: null, data.encoding: null,
  data.header: null, data.sheet: null, data.member: null}
train data=sunspots: {data.name: sunspots, data.path: null, data.target: null, data.time: null, data.series: null,
  data.past: null, data.future: null, data.circular: null, data.timezone: null, data.missing: null, data.duplicates: error,
  data.resample: null, data.dayfirst: null, data.decimal: null, data.delimiter: null, data.encoding: null,
  data.header: null, data.sheet: null, data.member: null}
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
