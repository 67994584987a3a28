hybridtorch.auditing:Audit: [evidence]
hybridtorch.auditing:Audit.causal: null
hybridtorch.auditing:Audit.evidence: null
hybridtorch.auditing:Audit.leaking_parts: null
hybridtorch.cli:main: [arguments=None]
hybridtorch.comparison:Comparison: [scores, by_step, by_series, backtest, sentences, winner, reference,
  fitted, left_out]
hybridtorch.comparison:Comparison.backtest: null
hybridtorch.comparison:Comparison.failures: null
hybridtorch.comparison:Comparison.frame: [self]
hybridtorch.comparison:Comparison.reference: null
hybridtorch.comparison:Comparison.verdict: null
hybridtorch.comparison:Comparison.winner: null
hybridtorch.core.span:Span: [y, past, future, observed, target, start=0, 'cycles=[]', 'frequencies=[]',
  loss='mse', validation=0.2, trainer=<factory>, awaiting_inputs=0]
hybridtorch.core.span:Span.cycles: null
hybridtorch.core.span:Span.future: null
hybridtorch.core.span:Span.horizon: null
hybridtorch.core.span:Span.inputs: null
hybridtorch.core.span:Span.loss: null
hybridtorch.core.span:Span.mask: [self, warmup=0]
hybridtorch.core.span:Span.of: [y, horizon=1, past=None, future=None, '**']
hybridtorch.core.span:Span.past: null
hybridtorch.core.span:Span.require: [self, rows, warmup=0]
hybridtorch.core.span:Span.split: [self]
hybridtorch.core.span:Span.target: null
hybridtorch.core.span:Span.trainer: null
hybridtorch.core.span:Span.usable: [self, warmup=0]
hybridtorch.core.span:Span.validation: null
hybridtorch.core.span:Span.y: null
hybridtorch.data:Reading: [target, step, _rows, _headline, _repairs]
hybridtorch.data:Reading.rows: [self]
hybridtorch.data:Reading.short: [self]
hybridtorch.data:Reading.step: null
hybridtorch.data:Reading.target: null
hybridtorch.data:Step: [kind, count=1]
hybridtorch.data:Step.after: [self, last, n]
hybridtorch.data:datasets: null
hybridtorch.data:match_column: [name, columns]
hybridtorch.data:read: [path, target=None, '*', time=None, series=None, timezone=None, missing=None, duplicates='error',
  resample=None, dayfirst=None, decimal=None, delimiter=None, encoding=None, header=None, sheet=None,
  member=None]
hybridtorch.data:read_with_report: [path, target=None, '**']
hybridtorch.data:to_grid: [frame, '*', step=None, duplicates='error']
hybridtorch.data:write_csv: [frame, path]
hybridtorch.decomposition:CEEMDAN: [window=64, modes=3, trials=10, noise=0.2, seed=0, workers=None]
hybridtorch.decomposition:CEEMDAN.extra_repr: [self]
hybridtorch.decomposition:CEEMDAN.fit: [self, span]
hybridtorch.decomposition:CEEMDAN.forward: [self, y]
hybridtorch.decomposition:CEEMDAN.memory: [self]
hybridtorch.decomposition:CEEMDAN.whole_series: [self, y]
hybridtorch.decomposition:Custom: [function]
hybridtorch.decomposition:Custom.extra_repr: [self]
hybridtorch.decomposition:Custom.fit: [self, span]
hybridtorch.decomposition:Custom.forward: [self, y]
hybridtorch.decomposition:Custom.memory: [self]
hybridtorch.decomposition:Custom.whole_series: [self, y]
hybridtorch.decomposition:EEMD: [window=64, modes=3, trials=10, noise=0.2, seed=0, workers=None]
hybridtorch.decomposition:EEMD.extra_repr: [self]
hybridtorch.decomposition:EEMD.fit: [self, span]
hybridtorch.decomposition:EEMD.forward: [self, y]
hybridtorch.decomposition:EEMD.memory: [self]
hybridtorch.decomposition:EEMD.whole_series: [self, y]
hybridtorch.decomposition:EMD: [window=128, modes=4, sifts=8]
hybridtorch.decomposition:EMD.extra_repr: [self]
hybridtorch.decomposition:EMD.fit: [self, span]
hybridtorch.decomposition:EMD.forward: [self, y]
hybridtorch.decomposition:EMD.memory: [self]
hybridtorch.decomposition:EMD.whole_series: [self, y]
hybridtorch.decomposition:FrontEnd: []
hybridtorch.decomposition:FrontEnd.fit: [self, span]
hybridtorch.decomposition:FrontEnd.forward: [self, y]
hybridtorch.decomposition:FrontEnd.memory: [self]
hybridtorch.decomposition:FrontEnd.whole_series: [self, y]
hybridtorch.decomposition:Kalman: [trend='level']
hybridtorch.decomposition:Kalman.extra_repr: [self]
hybridtorch.decomposition:Kalman.fit: [self, span]
hybridtorch.decomposition:Kalman.forecast: [self, y, horizon]
hybridtorch.decomposition:Kalman.forward: [self, y]
hybridtorch.decomposition:Kalman.memory: [self]
hybridtorch.decomposition:Kalman.whole_series: [self, y]
hybridtorch.decomposition:LookAhead: [front_end]
hybridtorch.decomposition:LookAhead.extra_repr: [self]
hybridtorch.decomposition:LookAhead.fit: [self, span]
hybridtorch.decomposition:LookAhead.forward: [self, y]
hybridtorch.decomposition:LookAhead.memory: [self]
hybridtorch.decomposition:LookAhead.whole_series: [self, y]
hybridtorch.decomposition:MovingAverage: [length='kurtosis']
hybridtorch.decomposition:MovingAverage.extra_repr: [self]
hybridtorch.decomposition:MovingAverage.fit: [self, span]
hybridtorch.decomposition:MovingAverage.forward: [self, y]
hybridtorch.decomposition:MovingAverage.memory: [self]
hybridtorch.decomposition:MovingAverage.whole_series: [self, y]
hybridtorch.decomposition:NAMES: null
hybridtorch.decomposition:Wavelet: [levels=3]
hybridtorch.decomposition:Wavelet.extra_repr: [self]
hybridtorch.decomposition:Wavelet.fit: [self, span]
hybridtorch.decomposition:Wavelet.forward: [self, y]
hybridtorch.decomposition:Wavelet.memory: [self]
hybridtorch.decomposition:Wavelet.whole_series: [self, y]
hybridtorch.decomposition:front_end: [name, '**']
hybridtorch.errors:ConfigError: null
hybridtorch.errors:DataError: null
hybridtorch.errors:ExportError: null
hybridtorch.errors:FitError: null
hybridtorch.errors:HybridTorchError: null
hybridtorch.errors:HybridTorchWarning: null
hybridtorch.errors:ModelFileError: null
hybridtorch.models:ARIMA: [order=None, seasonal_order=None, constant=None, criterion='bic', max_order=5,
  covariates=True]
hybridtorch.models:ARIMA.configure_optimizers: [self]
hybridtorch.models:ARIMA.extra_repr: [self]
hybridtorch.models:ARIMA.fit: [self, span]
hybridtorch.models:ARIMA.forward: [self, y, past, future]
hybridtorch.models:ARIMA.memory: [self]
hybridtorch.models:ARIMA.training_step: [self, batch, batch_index]
hybridtorch.models:Augmented: [front_end, model, components=None, lags=1]
hybridtorch.models:Augmented.configure_optimizers: [self]
hybridtorch.models:Augmented.extra_repr: [self]
hybridtorch.models:Augmented.fit: [self, span]
hybridtorch.models:Augmented.forward: [self, y, past, future]
hybridtorch.models:Augmented.memory: [self]
hybridtorch.models:Augmented.training_step: [self, batch, batch_index]
hybridtorch.models:Autoregression: [regressor, lags=4, strategy='direct', past_lags=1, relative=False]
hybridtorch.models:Autoregression.configure_optimizers: [self]
hybridtorch.models:Autoregression.extra_repr: [self]
hybridtorch.models:Autoregression.fit: [self, span]
hybridtorch.models:Autoregression.forward: [self, y, past, future]
hybridtorch.models:Autoregression.memory: [self]
hybridtorch.models:Autoregression.training_step: [self, batch, batch_index]
hybridtorch.models:Combiner: []
hybridtorch.models:Combiner.fit: [self, forecasts, span, mask]
hybridtorch.models:Combiner.forward: [self, forecasts, y]
hybridtorch.models:Combiner.memory: [self]
hybridtorch.models:Convex: []
hybridtorch.models:Convex.extra_repr: [self]
hybridtorch.models:Convex.fit: [self, forecasts, span, mask]
hybridtorch.models:Convex.forward: [self, forecasts, y]
hybridtorch.models:Convex.memory: [self]
hybridtorch.models:Decomposed: [front_end, models]
hybridtorch.models:Decomposed.configure_optimizers: [self]
hybridtorch.models:Decomposed.fit: [self, span]
hybridtorch.models:Decomposed.forward: [self, y, past, future]
hybridtorch.models:Decomposed.memory: [self]
hybridtorch.models:Decomposed.training_step: [self, batch, batch_index]
hybridtorch.models:Dominance: []
hybridtorch.models:Dominance.extra_repr: [self]
hybridtorch.models:Dominance.fit: [self, forecasts, span, mask]
hybridtorch.models:Dominance.forward: [self, forecasts, y]
hybridtorch.models:Dominance.memory: [self]
hybridtorch.models:Explained: [curve, model, lags=3]
hybridtorch.models:Explained.configure_optimizers: [self]
hybridtorch.models:Explained.extra_repr: [self]
hybridtorch.models:Explained.fit: [self, span]
hybridtorch.models:Explained.forward: [self, y, past, future]
hybridtorch.models:Explained.memory: [self]
hybridtorch.models:Explained.training_step: [self, batch, batch_index]
hybridtorch.models:GaussianMembership: [sets=5, learnable=False]
hybridtorch.models:GaussianMembership.extra_repr: [self]
hybridtorch.models:GaussianMembership.fit: [self, x]
hybridtorch.models:GaussianMembership.forward: [self, x]
hybridtorch.models:InverseVariance: []
hybridtorch.models:InverseVariance.extra_repr: [self]
hybridtorch.models:InverseVariance.fit: [self, forecasts, span, mask]
hybridtorch.models:InverseVariance.forward: [self, forecasts, y]
hybridtorch.models:InverseVariance.memory: [self]
hybridtorch.models:KernelMachine: [gamma=10.0, sigma2=None, exact_rows=2000, landmarks=256]
hybridtorch.models:KernelMachine.extra_repr: [self]
hybridtorch.models:KernelMachine.fit: [self, rows]
hybridtorch.models:KernelMachine.forward: [self, x]
hybridtorch.models:LSSVM: [lags=4, gamma=10.0, sigma2=None, strategy='direct', past_lags=1, relative=False,
  exact_rows=2000, landmarks=256]
hybridtorch.models:LSSVM.configure_optimizers: [self]
hybridtorch.models:LSSVM.extra_repr: [self]
hybridtorch.models:LSSVM.fit: [self, span]
hybridtorch.models:LSSVM.forward: [self, y, past, future]
hybridtorch.models:LSSVM.memory: [self]
hybridtorch.models:LSSVM.training_step: [self, batch, batch_index]
hybridtorch.models:Learnt: [gate=False, iterations=150]
hybridtorch.models:Learnt.configure_optimizers: [self]
hybridtorch.models:Learnt.extra_repr: [self]
hybridtorch.models:Learnt.fit: [self, forecasts, span, mask]
hybridtorch.models:Learnt.forward: [self, forecasts, y]
hybridtorch.models:Learnt.memory: [self]
hybridtorch.models:Learnt.training_step: [self, batch, batch_index]
hybridtorch.models:LeastSquares: []
hybridtorch.models:LeastSquares.extra_repr: [self]
hybridtorch.models:LeastSquares.fit: [self, forecasts, span, mask]
hybridtorch.models:LeastSquares.forward: [self, forecasts, y]
hybridtorch.models:LeastSquares.memory: [self]
hybridtorch.models:Linear: [penalty=None]
hybridtorch.models:Linear.extra_repr: [self]
hybridtorch.models:Linear.fit: [self, rows]
hybridtorch.models:Linear.forward: [self, x]
hybridtorch.models:LocalTrend: [trend='level']
hybridtorch.models:LocalTrend.configure_optimizers: [self]
hybridtorch.models:LocalTrend.fit: [self, span]
hybridtorch.models:LocalTrend.forward: [self, y, past, future]
hybridtorch.models:LocalTrend.memory: [self]
hybridtorch.models:LocalTrend.training_step: [self, batch, batch_index]
hybridtorch.models:MLP: [lags=4, hidden=4, strategy='direct', past_lags=1, relative=False, '**']
hybridtorch.models:MLP.configure_optimizers: [self]
hybridtorch.models:MLP.extra_repr: [self]
hybridtorch.models:MLP.fit: [self, span]
hybridtorch.models:MLP.forward: [self, y, past, future]
hybridtorch.models:MLP.memory: [self]
hybridtorch.models:MLP.training_step: [self, batch, batch_index]
hybridtorch.models:Mean: []
hybridtorch.models:Mean.fit: [self, forecasts, span, mask]
hybridtorch.models:Mean.forward: [self, forecasts, y]
hybridtorch.models:Mean.memory: [self]
hybridtorch.models:Model: []
hybridtorch.models:Model.configure_optimizers: [self]
hybridtorch.models:Model.fit: [self, span]
hybridtorch.models:Model.forward: [self, y, past, future]
hybridtorch.models:Model.memory: [self]
hybridtorch.models:Model.training_step: [self, batch, batch_index]
hybridtorch.models:Network: [hidden=4, restarts=5, optimizer=None, iterations=100, activation='tanh',
  learning_rate=0.01, weight_decay=0.0, front=None, noise=0.0, stopping='each']
hybridtorch.models:Network.each: [self, x]
hybridtorch.models:Network.extra_repr: [self]
hybridtorch.models:Network.fit: [self, rows]
hybridtorch.models:Network.forward: [self, x]
hybridtorch.models:Nielsen: []
hybridtorch.models:Nielsen.configure_optimizers: [self]
hybridtorch.models:Nielsen.extra_repr: [self]
hybridtorch.models:Nielsen.fit: [self, span]
hybridtorch.models:Nielsen.forward: [self, y, past, future]
hybridtorch.models:Nielsen.memory: [self]
hybridtorch.models:Nielsen.training_step: [self, batch, batch_index]
hybridtorch.models:NonNegative: []
hybridtorch.models:NonNegative.extra_repr: [self]
hybridtorch.models:NonNegative.fit: [self, forecasts, span, mask]
hybridtorch.models:NonNegative.forward: [self, forecasts, y]
hybridtorch.models:NonNegative.memory: [self]
hybridtorch.models:Parallel: [members, combiner='mean']
hybridtorch.models:Parallel.configure_optimizers: [self]
hybridtorch.models:Parallel.fit: [self, span]
hybridtorch.models:Parallel.forward: [self, y, past, future]
hybridtorch.models:Parallel.memory: [self]
hybridtorch.models:Parallel.training_step: [self, batch, batch_index]
hybridtorch.models:Persistence: []
hybridtorch.models:Persistence.configure_optimizers: [self]
hybridtorch.models:Persistence.fit: [self, span]
hybridtorch.models:Persistence.forward: [self, y, past, future]
hybridtorch.models:Persistence.memory: [self]
hybridtorch.models:Persistence.training_step: [self, batch, batch_index]
hybridtorch.models:Possibilistic: [model, h=0.0, drop=0.02]
hybridtorch.models:Possibilistic.band: [self, y, past, future]
hybridtorch.models:Possibilistic.configure_optimizers: [self]
hybridtorch.models:Possibilistic.extra_repr: [self]
hybridtorch.models:Possibilistic.fit: [self, span]
hybridtorch.models:Possibilistic.forward: [self, y, past, future]
hybridtorch.models:Possibilistic.memory: [self]
hybridtorch.models:Possibilistic.training_step: [self, batch, batch_index]
hybridtorch.models:Regressor: ['*', '**']
hybridtorch.models:Regressor.fit: [self, rows]
hybridtorch.models:Regressor.forward: [self, x]
hybridtorch.models:Residual: [base, corrector, sees='errors']
hybridtorch.models:Residual.configure_optimizers: [self]
hybridtorch.models:Residual.fit: [self, span]
hybridtorch.models:Residual.forward: [self, y, past, future]
hybridtorch.models:Residual.memory: [self]
hybridtorch.models:Residual.training_step: [self, batch, batch_index]
hybridtorch.models:Ridge: [lags=4, penalty=None, past_lags=1, relative=False]
hybridtorch.models:Ridge.configure_optimizers: [self]
hybridtorch.models:Ridge.extra_repr: [self]
hybridtorch.models:Ridge.fit: [self, span]
hybridtorch.models:Ridge.forward: [self, y, past, future]
hybridtorch.models:Ridge.memory: [self]
hybridtorch.models:Ridge.training_step: [self, batch, batch_index]
hybridtorch.models:Rows: [x, target, mask, loss='mse', validation=0.2, trainer=<factory>]
hybridtorch.models:Rows.loss: null
hybridtorch.models:Rows.mask: null
hybridtorch.models:Rows.target: null
hybridtorch.models:Rows.trainer: null
hybridtorch.models:Rows.validation: null
hybridtorch.models:Rows.x: null
hybridtorch.models:SeasonalNaive: [period=None]
hybridtorch.models:SeasonalNaive.configure_optimizers: [self]
hybridtorch.models:SeasonalNaive.extra_repr: [self]
hybridtorch.models:SeasonalNaive.fit: [self, span]
hybridtorch.models:SeasonalNaive.forward: [self, y, past, future]
hybridtorch.models:SeasonalNaive.memory: [self]
hybridtorch.models:SeasonalNaive.training_step: [self, batch, batch_index]
hybridtorch.models:Select: [model, grid, search='grid']
hybridtorch.models:Select.configure_optimizers: [self]
hybridtorch.models:Select.extra_repr: [self]
hybridtorch.models:Select.fit: [self, span]
hybridtorch.models:Select.forward: [self, y, past, future]
hybridtorch.models:Select.memory: [self]
hybridtorch.models:Select.training_step: [self, batch, batch_index]
hybridtorch.models:Stacked: [base, learner, error_lags=2]
hybridtorch.models:Stacked.configure_optimizers: [self]
hybridtorch.models:Stacked.extra_repr: [self]
hybridtorch.models:Stacked.fit: [self, span]
hybridtorch.models:Stacked.forward: [self, y, past, future]
hybridtorch.models:Stacked.memory: [self]
hybridtorch.models:Stacked.training_step: [self, batch, batch_index]
hybridtorch.models:Summarised: [model, changes=4]
hybridtorch.models:Summarised.configure_optimizers: [self]
hybridtorch.models:Summarised.extra_repr: [self]
hybridtorch.models:Summarised.fit: [self, span]
hybridtorch.models:Summarised.forward: [self, y, past, future]
hybridtorch.models:Summarised.memory: [self]
hybridtorch.models:Summarised.training_step: [self, batch, batch_index]
hybridtorch.models:Transformed: [model, transform='log']
hybridtorch.models:Transformed.configure_optimizers: [self]
hybridtorch.models:Transformed.extra_repr: [self]
hybridtorch.models:Transformed.fit: [self, span]
hybridtorch.models:Transformed.forward: [self, y, past, future]
hybridtorch.models:Transformed.memory: [self]
hybridtorch.models:Transformed.training_step: [self, batch, batch_index]
hybridtorch.models:TransitionRules: [fuzzy=False, partitions=None, hidden=None]
hybridtorch.models:TransitionRules.configure_optimizers: [self]
hybridtorch.models:TransitionRules.extra_repr: [self]
hybridtorch.models:TransitionRules.fit: [self, span]
hybridtorch.models:TransitionRules.forward: [self, y, past, future]
hybridtorch.models:TransitionRules.memory: [self]
hybridtorch.models:TransitionRules.training_step: [self, batch, batch_index]
hybridtorch.models:single_restart: [model, index]
hybridtorch.presets:arima: [order=None, seasonal_order=None, criterion='bic']
hybridtorch.presets:arima_ffotr: [order=None, partitions=40, hidden=50, combiner='dominance']
hybridtorch.presets:arima_fotr: [order=None, partitions=20, hidden=30, combiner='dominance']
hybridtorch.presets:arima_mlp_parallel: [order=None, lags=4, hidden=4, combiner='least_squares']
hybridtorch.presets:arima_svm: [order=None, 'lags=[1, 2, 3, 4, 5, 6, 7, 8]', 'gamma=[0.25, 1.0, 4.0, 16.0,
    64.0, 256.0]', 'sigma2=[0.25, 1.0, 4.0, 16.0, 32.0]', strategy='recursive']
hybridtorch.presets:auto: [hidden=32, restarts=6]
hybridtorch.presets:babu_reddy: [order=None, length='kurtosis', lags=4, hidden=4, restarts=3, optimizer=None]
hybridtorch.presets:build: [name, '**']
hybridtorch.presets:buyuksahin_ertekin: [order=None, length='adf', lags=4, residual_lags=2, hidden=7,
  restarts=3, optimizer=None]
hybridtorch.presets:farimax: [order=None, h=0.0, drop=0.02]
hybridtorch.presets:ffotr: [partitions=40, hidden=50]
hybridtorch.presets:fmlp: [lags=4, hidden=4, h=0.0, drop=0.02]
hybridtorch.presets:fotr: [partitions=20, hidden=30]
hybridtorch.presets:fspp: [order=None, lags=4, hidden=4, trend='level', h=0.0, drop=0.02, combiner='least_squares']
hybridtorch.presets:karimax: [order=None, trend='level']
hybridtorch.presets:khashei_bijari: [order=None, lags=4, error_lags=2, hidden=4, restarts=3, optimizer=None]
hybridtorch.presets:kmlp: [lags=4, hidden=4, trend='level']
hybridtorch.presets:lssvm: ['lags=[1, 2, 3, 4, 5, 6, 7, 8]', 'gamma=[0.25, 1.0, 4.0, 16.0, 64.0, 256.0]',
  'sigma2=[0.25, 1.0, 4.0, 16.0, 32.0]', strategy='recursive']
hybridtorch.presets:mlp: ['lags=[1, 2, 3, 4, 5, 6, 7, 8]', hidden=4, strategy='recursive', restarts=3,
  optimizer=None]
hybridtorch.presets:names: []
hybridtorch.presets:nielsen: []
hybridtorch.presets:persistence: []
hybridtorch.presets:ptr: [order=None, lags=4, hidden=4, trend='level', combiner='least_squares']
hybridtorch.presets:rarimax: [order=None, trend='level']
hybridtorch.presets:rmlp: [lags=4, hidden=4, trend='level']
hybridtorch.presets:seasonal_naive: [period=None]
hybridtorch.presets:tarimax: [order=None, trend='level']
hybridtorch.presets:tmlp: [lags=4, hidden=4, trend='level']
hybridtorch.presets:zhang: [order=None, 'lags=[1, 2, 3, 4, 5, 6, 7, 8]', hidden=4, strategy='recursive',
  restarts=3, optimizer=None]
hybridtorch.testing:CHECKS: null
hybridtorch.testing:check_model: [model, '*', covariates=False, length=240, 'skip=[]']
hybridtorch.training:FineTuning: [epochs=20, learning_rate=0.001, patience=5, unfreeze_arima=False]
hybridtorch.training:FineTuning.epochs: null
hybridtorch.training:FineTuning.learning_rate: null
hybridtorch.training:FineTuning.patience: null
hybridtorch.training:FineTuning.run: [self, model, span]
hybridtorch.training:FineTuning.unfreeze_arima: null
hybridtorch.training:TrainerOptions: [accelerator='auto', devices=1, logger=None, directory=None]
hybridtorch.training:TrainerOptions.accelerator: null
hybridtorch.training:TrainerOptions.device: null
hybridtorch.training:TrainerOptions.devices: null
hybridtorch.training:TrainerOptions.directory: null
hybridtorch.training:TrainerOptions.logger: null
hybridtorch.training:chunk_loader: [model, span, split='train']
hybridtorch:Forecaster: [model='auto', horizon=1, '*', decomposition=None, decomposition_mode='components',
  past=None, future=None, circular=None, cycles=None, transform=None, loss='mse', capacity=None, bounds=None,
  pooling='local', bands=True, validation=0.2, finetune=None, trainer=None, workers=None, protocol='causal',
  seed=0, alias=None]
hybridtorch:Forecaster.alias: null
hybridtorch:Forecaster.backtest: [self, data, test=0.2, '*', stride=1, refit=False, level=None]
hybridtorch:Forecaster.components: [self, data=None]
hybridtorch:Forecaster.export: [self, path, '*', level=None, series=None]
hybridtorch:Forecaster.failures: null
hybridtorch:Forecaster.fit: [self, data]
hybridtorch:Forecaster.horizon: null
hybridtorch:Forecaster.members: [self, data=None, '*', future=None, origins=1]
hybridtorch:Forecaster.model: null
hybridtorch:Forecaster.models: null
hybridtorch:Forecaster.predict: [self, data=None, '*', future=None, level=None]
hybridtorch:Forecaster.save: [self, path]
hybridtorch:FrontEnd: []
hybridtorch:FrontEnd.fit: [self, span]
hybridtorch:FrontEnd.forward: [self, y]
hybridtorch:FrontEnd.memory: [self]
hybridtorch:FrontEnd.whole_series: [self, y]
hybridtorch:HybridTorchError: null
hybridtorch:Model: []
hybridtorch:Model.configure_optimizers: [self]
hybridtorch:Model.fit: [self, span]
hybridtorch:Model.forward: [self, y, past, future]
hybridtorch:Model.memory: [self]
hybridtorch:Model.training_step: [self, batch, batch_index]
hybridtorch:Span: [y, past, future, observed, target, start=0, 'cycles=[]', 'frequencies=[]', loss='mse',
  validation=0.2, trainer=<factory>, awaiting_inputs=0]
hybridtorch:Span.cycles: null
hybridtorch:Span.future: null
hybridtorch:Span.horizon: null
hybridtorch:Span.inputs: null
hybridtorch:Span.loss: null
hybridtorch:Span.mask: [self, warmup=0]
hybridtorch:Span.of: [y, horizon=1, past=None, future=None, '**']
hybridtorch:Span.past: null
hybridtorch:Span.require: [self, rows, warmup=0]
hybridtorch:Span.split: [self]
hybridtorch:Span.target: null
hybridtorch:Span.trainer: null
hybridtorch:Span.usable: [self, warmup=0]
hybridtorch:Span.validation: null
hybridtorch:Span.y: null
hybridtorch:audit: [subject, data, '*', test=0.2, cuts=4, preprocess=None]
hybridtorch:compare: [data, models='auto', horizon=None, test=0.2, '*', seeds=1, level=80, reference='arima',
  stride=1, refit=False, '**']
hybridtorch:datasets: null
hybridtorch:datasets.credit: [name]
hybridtorch:datasets.load: [name]
hybridtorch:datasets.names: []
hybridtorch:datasets.path: [name]
hybridtorch:datasets.target: [name]
hybridtorch:decomposition: null
hybridtorch:errors: null
hybridtorch:load: [path, '*', trainer=None]
hybridtorch:models: null
hybridtorch:plots: null
hybridtorch:plots.backtest: [frame, '*', step=None, series=None, ax=None]
hybridtorch:plots.components: [frame, '*', series=None]
hybridtorch:plots.error_by_step: [table, '*', score='rmse', ax=None]
hybridtorch:plots.forecast: [frame, data=None, '*', series=None, ax=None]
hybridtorch:plots.residuals: [frame, '*', model=None, series=None, ax=None]
hybridtorch:plots.weights: [model, '*', ax=None]
hybridtorch:presets: null
hybridtorch:read: [path, target=None, '*', time=None, series=None, timezone=None, missing=None, duplicates='error',
  resample=None, dayfirst=None, decimal=None, delimiter=None, encoding=None, header=None, sheet=None,
  member=None]
hybridtorch:register: [cls]
hybridtorch:score: [backtest, data, '*', by=None, capacity=None]
hybridtorch:show_progress: [console=None]
hybridtorch:testing: null
hybridtorch:training: null
