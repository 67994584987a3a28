hybridtorch.auditing:Audit: [evidence]
hybridtorch.auditing:Audit.causal: null
hybridtorch.auditing:Audit.evidence: null
hybridtorch.auditing:Audit.leaking_parts: null
hybridtorch.cli:main: [arguments=None]
hybridtorch.comparison:Comparison: [scores, by_step, by_series, backtest, sentences, winner, reference,
  fitted, left_out]
hybridtorch.comparison:Comparison.backtest: null
hybridtorch.comparison:Comparison.failures: null
hybridtorch.comparison:Comparison.fitted: null
hybridtorch.comparison:Comparison.frame: [self]
hybridtorch.comparison:Comparison.reference: null
hybridtorch.comparison:Comparison.verdict: null
hybridtorch.core.span:Span: [y, past, future, observed, target, start=0, 'cycles=[]', 'frequencies=[]',
  loss='mse', validation=0.2, trainer=<factory>, awaiting_inputs=0, 'offsets=[]', 'past_names=[]', 'future_names=[]',
  'neighbours=[]', 'seen=[]', runs=None]
hybridtorch.core.span:Span.cycles: null
hybridtorch.core.span:Span.future: null
hybridtorch.core.span:Span.horizon: null
hybridtorch.core.span:Span.inputs: null
hybridtorch.core.span:Span.loss: null
hybridtorch.core.span:Span.mask: [self, warmup=0]
hybridtorch.core.span:Span.neighbours: null
hybridtorch.core.span:Span.observed: null
hybridtorch.core.span:Span.of: [y, horizon=1, past=None, future=None, '**']
hybridtorch.core.span:Span.offsets: null
hybridtorch.core.span:Span.past: null
hybridtorch.core.span:Span.require: [self, rows, warmup=0]
hybridtorch.core.span:Span.runs: null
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
hybridtorch.data:Step.fixed: null
hybridtorch.data:datasets: null
hybridtorch.data:in_order: [frame, duplicates, target=None, notes=None]
hybridtorch.data:match_column: [name, columns]
hybridtorch.data:matches: [name, columns]
hybridtorch.data:read: [path, target=None, '*', time=None, series=None, timezone=None, missing=None, duplicates='error',
  resample=None, dayfirst=None, decimal=None, delimiter=None, encoding=None, header=None, sheet=None,
  member=None, column_names=None, day_one=None]
hybridtorch.data:read_future: [path, '*', issued=None, lead=None, '**']
hybridtorch.data:read_with_report: [path, target=None, '*', step=None, '**']
hybridtorch.data:to_grid: [frame, '*', step=None, duplicates='error']
hybridtorch.data:write_csv: [frame, path]
hybridtorch.decomposition:CEEMDAN: [window=64, modes=3, trials=10, noise=0.2, seed=0, workers=None]
hybridtorch.decomposition:CEEMDAN.export_obstacle: null
hybridtorch.decomposition:CEEMDAN.fit: [self, span]
hybridtorch.decomposition:CEEMDAN.forward: [self, y]
hybridtorch.decomposition:CEEMDAN.memory: [self]
hybridtorch.decomposition:CEEMDAN.save_obstacle: null
hybridtorch.decomposition:CEEMDAN.warmup: null
hybridtorch.decomposition:Custom: [function]
hybridtorch.decomposition:Custom.export_obstacle: null
hybridtorch.decomposition:Custom.fit: [self, span]
hybridtorch.decomposition:Custom.forward: [self, y]
hybridtorch.decomposition:Custom.memory: [self]
hybridtorch.decomposition:Custom.save_obstacle: null
hybridtorch.decomposition:Custom.warmup: null
hybridtorch.decomposition:EEMD: [window=64, modes=3, trials=10, noise=0.2, seed=0, workers=None]
hybridtorch.decomposition:EEMD.export_obstacle: null
hybridtorch.decomposition:EEMD.fit: [self, span]
hybridtorch.decomposition:EEMD.forward: [self, y]
hybridtorch.decomposition:EEMD.memory: [self]
hybridtorch.decomposition:EEMD.save_obstacle: null
hybridtorch.decomposition:EEMD.warmup: null
hybridtorch.decomposition:EMD: [window=128, modes=4, sifts=8]
hybridtorch.decomposition:EMD.export_obstacle: null
hybridtorch.decomposition:EMD.fit: [self, span]
hybridtorch.decomposition:EMD.forward: [self, y]
hybridtorch.decomposition:EMD.memory: [self]
hybridtorch.decomposition:EMD.save_obstacle: null
hybridtorch.decomposition:EMD.warmup: null
hybridtorch.decomposition:FrontEnd: []
hybridtorch.decomposition:FrontEnd.export_obstacle: null
hybridtorch.decomposition:FrontEnd.fit: [self, span]
hybridtorch.decomposition:FrontEnd.forward: [self, y]
hybridtorch.decomposition:FrontEnd.memory: [self]
hybridtorch.decomposition:FrontEnd.save_obstacle: null
hybridtorch.decomposition:FrontEnd.warmup: null
hybridtorch.decomposition:Kalman: [trend='level']
hybridtorch.decomposition:Kalman.export_obstacle: null
hybridtorch.decomposition:Kalman.fit: [self, span]
hybridtorch.decomposition:Kalman.forecast: [self, y, horizon]
hybridtorch.decomposition:Kalman.forward: [self, y]
hybridtorch.decomposition:Kalman.memory: [self]
hybridtorch.decomposition:Kalman.save_obstacle: null
hybridtorch.decomposition:Kalman.warmup: null
hybridtorch.decomposition:LookAhead: [front_end]
hybridtorch.decomposition:LookAhead.export_obstacle: null
hybridtorch.decomposition:LookAhead.fit: [self, span]
hybridtorch.decomposition:LookAhead.forward: [self, y]
hybridtorch.decomposition:LookAhead.memory: [self]
hybridtorch.decomposition:LookAhead.save_obstacle: null
hybridtorch.decomposition:LookAhead.warmup: null
hybridtorch.decomposition:MovingAverage: [length='kurtosis']
hybridtorch.decomposition:MovingAverage.export_obstacle: null
hybridtorch.decomposition:MovingAverage.fit: [self, span]
hybridtorch.decomposition:MovingAverage.forward: [self, y]
hybridtorch.decomposition:MovingAverage.memory: [self]
hybridtorch.decomposition:MovingAverage.save_obstacle: null
hybridtorch.decomposition:MovingAverage.warmup: null
hybridtorch.decomposition:NAMES: null
hybridtorch.decomposition:SSA: [window=24, modes=3]
hybridtorch.decomposition:SSA.export_obstacle: null
hybridtorch.decomposition:SSA.fit: [self, span]
hybridtorch.decomposition:SSA.forward: [self, y]
hybridtorch.decomposition:SSA.memory: [self]
hybridtorch.decomposition:SSA.save_obstacle: null
hybridtorch.decomposition:SSA.warmup: null
hybridtorch.decomposition:VMD: [window=64, modes=3, alpha=2000.0, iterations=30]
hybridtorch.decomposition:VMD.export_obstacle: null
hybridtorch.decomposition:VMD.fit: [self, span]
hybridtorch.decomposition:VMD.forward: [self, y]
hybridtorch.decomposition:VMD.memory: [self]
hybridtorch.decomposition:VMD.save_obstacle: null
hybridtorch.decomposition:VMD.warmup: null
hybridtorch.decomposition:Wavelet: [levels=3]
hybridtorch.decomposition:Wavelet.export_obstacle: null
hybridtorch.decomposition:Wavelet.fit: [self, span]
hybridtorch.decomposition:Wavelet.forward: [self, y]
hybridtorch.decomposition:Wavelet.memory: [self]
hybridtorch.decomposition:Wavelet.save_obstacle: null
hybridtorch.decomposition:Wavelet.warmup: null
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
hybridtorch.models:ARIMA.export_obstacle: null
hybridtorch.models:ARIMA.fit: [self, span]
hybridtorch.models:ARIMA.forecast_at: [self, y, past, future, rows]
hybridtorch.models:ARIMA.forward: [self, y, past, future]
hybridtorch.models:ARIMA.memory: [self]
hybridtorch.models:ARIMA.most_origins: null
hybridtorch.models:ARIMA.preset: null
hybridtorch.models:ARIMA.probabilities: null
hybridtorch.models:ARIMA.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:ARIMA.save_obstacle: null
hybridtorch.models:ARIMA.training_step: [self, batch, batch_index]
hybridtorch.models:ARIMA.warmup: null
hybridtorch.models:Augmented: [front_end, model, components=None, lags=1]
hybridtorch.models:Augmented.configure_optimizers: [self]
hybridtorch.models:Augmented.export_obstacle: null
hybridtorch.models:Augmented.fit: [self, span]
hybridtorch.models:Augmented.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Augmented.forward: [self, y, past, future]
hybridtorch.models:Augmented.memory: [self]
hybridtorch.models:Augmented.most_origins: null
hybridtorch.models:Augmented.preset: null
hybridtorch.models:Augmented.probabilities: null
hybridtorch.models:Augmented.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Augmented.save_obstacle: null
hybridtorch.models:Augmented.training_step: [self, batch, batch_index]
hybridtorch.models:Augmented.warmup: null
hybridtorch.models:Autoregression: [regressor, lags=4, strategy='direct', past_lags=1, relative=False]
hybridtorch.models:Autoregression.configure_optimizers: [self]
hybridtorch.models:Autoregression.export_obstacle: null
hybridtorch.models:Autoregression.fit: [self, span]
hybridtorch.models:Autoregression.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Autoregression.forward: [self, y, past, future]
hybridtorch.models:Autoregression.memory: [self]
hybridtorch.models:Autoregression.most_origins: null
hybridtorch.models:Autoregression.preset: null
hybridtorch.models:Autoregression.probabilities: null
hybridtorch.models:Autoregression.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Autoregression.save_obstacle: null
hybridtorch.models:Autoregression.training_step: [self, batch, batch_index]
hybridtorch.models:Autoregression.warmup: null
hybridtorch.models:Chronos: [context=2048, folder=None]
hybridtorch.models:Chronos.configure_optimizers: [self]
hybridtorch.models:Chronos.export_obstacle: null
hybridtorch.models:Chronos.fit: [self, span]
hybridtorch.models:Chronos.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Chronos.forward: [self, y, past, future]
hybridtorch.models:Chronos.memory: [self]
hybridtorch.models:Chronos.most_origins: null
hybridtorch.models:Chronos.preset: null
hybridtorch.models:Chronos.probabilities: null
hybridtorch.models:Chronos.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Chronos.save_obstacle: null
hybridtorch.models:Chronos.training_step: [self, batch, batch_index]
hybridtorch.models:Chronos.warmup: null
hybridtorch.models:Combiner: []
hybridtorch.models:Combiner.export_obstacle: null
hybridtorch.models:Combiner.fit: [self, forecasts, span, mask]
hybridtorch.models:Combiner.forward: [self, forecasts, y]
hybridtorch.models:Combiner.memory: [self]
hybridtorch.models:Combiner.save_obstacle: null
hybridtorch.models:Combiner.warmup: null
hybridtorch.models:Convex: []
hybridtorch.models:Convex.export_obstacle: null
hybridtorch.models:Convex.fit: [self, forecasts, span, mask]
hybridtorch.models:Convex.forward: [self, forecasts, y]
hybridtorch.models:Convex.memory: [self]
hybridtorch.models:Convex.save_obstacle: null
hybridtorch.models:Convex.warmup: null
hybridtorch.models:Decomposed: [front_end, models]
hybridtorch.models:Decomposed.configure_optimizers: [self]
hybridtorch.models:Decomposed.export_obstacle: null
hybridtorch.models:Decomposed.fit: [self, span]
hybridtorch.models:Decomposed.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Decomposed.forward: [self, y, past, future]
hybridtorch.models:Decomposed.memory: [self]
hybridtorch.models:Decomposed.most_origins: null
hybridtorch.models:Decomposed.preset: null
hybridtorch.models:Decomposed.probabilities: null
hybridtorch.models:Decomposed.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Decomposed.save_obstacle: null
hybridtorch.models:Decomposed.training_step: [self, batch, batch_index]
hybridtorch.models:Decomposed.warmup: null
hybridtorch.models:Dominance: []
hybridtorch.models:Dominance.export_obstacle: null
hybridtorch.models:Dominance.fit: [self, forecasts, span, mask]
hybridtorch.models:Dominance.forward: [self, forecasts, y]
hybridtorch.models:Dominance.memory: [self]
hybridtorch.models:Dominance.save_obstacle: null
hybridtorch.models:Dominance.warmup: null
hybridtorch.models:Explained: [curve, model, lags=3]
hybridtorch.models:Explained.configure_optimizers: [self]
hybridtorch.models:Explained.export_obstacle: null
hybridtorch.models:Explained.fit: [self, span]
hybridtorch.models:Explained.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Explained.forward: [self, y, past, future]
hybridtorch.models:Explained.memory: [self]
hybridtorch.models:Explained.most_origins: null
hybridtorch.models:Explained.preset: null
hybridtorch.models:Explained.probabilities: null
hybridtorch.models:Explained.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Explained.save_obstacle: null
hybridtorch.models:Explained.training_step: [self, batch, batch_index]
hybridtorch.models:Explained.warmup: null
hybridtorch.models:GRU: [lags=24, hidden=32, layers=1, epochs=50, learning_rate=0.005]
hybridtorch.models:GRU.configure_optimizers: [self]
hybridtorch.models:GRU.export_obstacle: null
hybridtorch.models:GRU.fit: [self, span]
hybridtorch.models:GRU.forecast_at: [self, y, past, future, rows]
hybridtorch.models:GRU.forward: [self, y, past, future]
hybridtorch.models:GRU.memory: [self]
hybridtorch.models:GRU.most_origins: null
hybridtorch.models:GRU.preset: null
hybridtorch.models:GRU.probabilities: null
hybridtorch.models:GRU.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:GRU.save_obstacle: null
hybridtorch.models:GRU.training_step: [self, batch, batch_index]
hybridtorch.models:GRU.warmup: null
hybridtorch.models:GaussianMembership: [sets=5, learnable=False]
hybridtorch.models:GaussianMembership.export_obstacle: null
hybridtorch.models:GaussianMembership.fit: [self, x]
hybridtorch.models:GaussianMembership.forward: [self, x]
hybridtorch.models:GaussianMembership.memory: [self]
hybridtorch.models:GaussianMembership.save_obstacle: null
hybridtorch.models:GaussianMembership.warmup: null
hybridtorch.models:InverseVariance: []
hybridtorch.models:InverseVariance.export_obstacle: null
hybridtorch.models:InverseVariance.fit: [self, forecasts, span, mask]
hybridtorch.models:InverseVariance.forward: [self, forecasts, y]
hybridtorch.models:InverseVariance.memory: [self]
hybridtorch.models:InverseVariance.save_obstacle: null
hybridtorch.models:InverseVariance.warmup: null
hybridtorch.models:KernelMachine: [gamma=10.0, sigma2=None, exact_rows=2000, landmarks=256]
hybridtorch.models:KernelMachine.export_obstacle: null
hybridtorch.models:KernelMachine.fit: [self, rows]
hybridtorch.models:KernelMachine.forward: [self, x]
hybridtorch.models:KernelMachine.memory: [self]
hybridtorch.models:KernelMachine.save_obstacle: null
hybridtorch.models:KernelMachine.warmup: null
hybridtorch.models:LSSVM: [lags=4, gamma=10.0, sigma2=None, strategy='direct', past_lags=1, relative=False,
  exact_rows=2000, landmarks=256]
hybridtorch.models:LSSVM.configure_optimizers: [self]
hybridtorch.models:LSSVM.export_obstacle: null
hybridtorch.models:LSSVM.fit: [self, span]
hybridtorch.models:LSSVM.forecast_at: [self, y, past, future, rows]
hybridtorch.models:LSSVM.forward: [self, y, past, future]
hybridtorch.models:LSSVM.memory: [self]
hybridtorch.models:LSSVM.most_origins: null
hybridtorch.models:LSSVM.preset: null
hybridtorch.models:LSSVM.probabilities: null
hybridtorch.models:LSSVM.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:LSSVM.save_obstacle: null
hybridtorch.models:LSSVM.training_step: [self, batch, batch_index]
hybridtorch.models:LSSVM.warmup: null
hybridtorch.models:LSTM: [lags=24, hidden=32, layers=1, epochs=50, learning_rate=0.005]
hybridtorch.models:LSTM.configure_optimizers: [self]
hybridtorch.models:LSTM.export_obstacle: null
hybridtorch.models:LSTM.fit: [self, span]
hybridtorch.models:LSTM.forecast_at: [self, y, past, future, rows]
hybridtorch.models:LSTM.forward: [self, y, past, future]
hybridtorch.models:LSTM.memory: [self]
hybridtorch.models:LSTM.most_origins: null
hybridtorch.models:LSTM.preset: null
hybridtorch.models:LSTM.probabilities: null
hybridtorch.models:LSTM.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:LSTM.save_obstacle: null
hybridtorch.models:LSTM.training_step: [self, batch, batch_index]
hybridtorch.models:LSTM.warmup: null
hybridtorch.models:Learnt: [gate=False, iterations=150]
hybridtorch.models:Learnt.configure_optimizers: [self]
hybridtorch.models:Learnt.export_obstacle: null
hybridtorch.models:Learnt.fit: [self, forecasts, span, mask]
hybridtorch.models:Learnt.forward: [self, forecasts, y]
hybridtorch.models:Learnt.memory: [self]
hybridtorch.models:Learnt.save_obstacle: null
hybridtorch.models:Learnt.training_step: [self, batch, batch_index]
hybridtorch.models:Learnt.warmup: null
hybridtorch.models:LeastSquares: []
hybridtorch.models:LeastSquares.export_obstacle: null
hybridtorch.models:LeastSquares.fit: [self, forecasts, span, mask]
hybridtorch.models:LeastSquares.forward: [self, forecasts, y]
hybridtorch.models:LeastSquares.memory: [self]
hybridtorch.models:LeastSquares.save_obstacle: null
hybridtorch.models:LeastSquares.warmup: null
hybridtorch.models:Linear: [penalty=None]
hybridtorch.models:Linear.export_obstacle: null
hybridtorch.models:Linear.fit: [self, rows]
hybridtorch.models:Linear.forward: [self, x]
hybridtorch.models:Linear.memory: [self]
hybridtorch.models:Linear.save_obstacle: null
hybridtorch.models:Linear.warmup: null
hybridtorch.models:LocalTrend: [trend='level']
hybridtorch.models:LocalTrend.configure_optimizers: [self]
hybridtorch.models:LocalTrend.export_obstacle: null
hybridtorch.models:LocalTrend.fit: [self, span]
hybridtorch.models:LocalTrend.forecast_at: [self, y, past, future, rows]
hybridtorch.models:LocalTrend.forward: [self, y, past, future]
hybridtorch.models:LocalTrend.memory: [self]
hybridtorch.models:LocalTrend.most_origins: null
hybridtorch.models:LocalTrend.preset: null
hybridtorch.models:LocalTrend.probabilities: null
hybridtorch.models:LocalTrend.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:LocalTrend.save_obstacle: null
hybridtorch.models:LocalTrend.training_step: [self, batch, batch_index]
hybridtorch.models:LocalTrend.warmup: null
hybridtorch.models:MLP: [lags=4, hidden=4, strategy='direct', past_lags=1, relative=False, '**']
hybridtorch.models:MLP.configure_optimizers: [self]
hybridtorch.models:MLP.export_obstacle: null
hybridtorch.models:MLP.fit: [self, span]
hybridtorch.models:MLP.forecast_at: [self, y, past, future, rows]
hybridtorch.models:MLP.forward: [self, y, past, future]
hybridtorch.models:MLP.memory: [self]
hybridtorch.models:MLP.most_origins: null
hybridtorch.models:MLP.preset: null
hybridtorch.models:MLP.probabilities: null
hybridtorch.models:MLP.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:MLP.save_obstacle: null
hybridtorch.models:MLP.training_step: [self, batch, batch_index]
hybridtorch.models:MLP.warmup: null
hybridtorch.models:Mean: []
hybridtorch.models:Mean.export_obstacle: null
hybridtorch.models:Mean.fit: [self, forecasts, span, mask]
hybridtorch.models:Mean.forward: [self, forecasts, y]
hybridtorch.models:Mean.memory: [self]
hybridtorch.models:Mean.save_obstacle: null
hybridtorch.models:Mean.warmup: null
hybridtorch.models:Model: []
hybridtorch.models:Model.configure_optimizers: [self]
hybridtorch.models:Model.export_obstacle: null
hybridtorch.models:Model.fit: [self, span]
hybridtorch.models:Model.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Model.forward: [self, y, past, future]
hybridtorch.models:Model.memory: [self]
hybridtorch.models:Model.most_origins: null
hybridtorch.models:Model.preset: null
hybridtorch.models:Model.probabilities: null
hybridtorch.models:Model.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Model.save_obstacle: null
hybridtorch.models:Model.training_step: [self, batch, batch_index]
hybridtorch.models:Model.warmup: null
hybridtorch.models:Neighbours: [model]
hybridtorch.models:Neighbours.configure_optimizers: [self]
hybridtorch.models:Neighbours.export_obstacle: null
hybridtorch.models:Neighbours.fit: [self, span]
hybridtorch.models:Neighbours.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Neighbours.forward: [self, y, past, future]
hybridtorch.models:Neighbours.memory: [self]
hybridtorch.models:Neighbours.most_origins: null
hybridtorch.models:Neighbours.preset: null
hybridtorch.models:Neighbours.probabilities: null
hybridtorch.models:Neighbours.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Neighbours.save_obstacle: null
hybridtorch.models:Neighbours.training_step: [self, batch, batch_index]
hybridtorch.models:Neighbours.warmup: null
hybridtorch.models:Network: [hidden=4, restarts=5, optimizer=None, iterations=100, activation='tanh',
  learning_rate=0.01, weight_decay=0.0, front=None, noise=0.0, stopping='each']
hybridtorch.models:Network.each: [self, x]
hybridtorch.models:Network.export_obstacle: null
hybridtorch.models:Network.fit: [self, rows]
hybridtorch.models:Network.forward: [self, x]
hybridtorch.models:Network.memory: [self]
hybridtorch.models:Network.save_obstacle: null
hybridtorch.models:Network.warmup: null
hybridtorch.models:Nielsen: []
hybridtorch.models:Nielsen.configure_optimizers: [self]
hybridtorch.models:Nielsen.export_obstacle: null
hybridtorch.models:Nielsen.fit: [self, span]
hybridtorch.models:Nielsen.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Nielsen.forward: [self, y, past, future]
hybridtorch.models:Nielsen.memory: [self]
hybridtorch.models:Nielsen.most_origins: null
hybridtorch.models:Nielsen.preset: null
hybridtorch.models:Nielsen.probabilities: null
hybridtorch.models:Nielsen.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Nielsen.save_obstacle: null
hybridtorch.models:Nielsen.training_step: [self, batch, batch_index]
hybridtorch.models:Nielsen.warmup: null
hybridtorch.models:NonNegative: []
hybridtorch.models:NonNegative.export_obstacle: null
hybridtorch.models:NonNegative.fit: [self, forecasts, span, mask]
hybridtorch.models:NonNegative.forward: [self, forecasts, y]
hybridtorch.models:NonNegative.memory: [self]
hybridtorch.models:NonNegative.save_obstacle: null
hybridtorch.models:NonNegative.warmup: null
hybridtorch.models:Parallel: [members, combiner='mean']
hybridtorch.models:Parallel.configure_optimizers: [self]
hybridtorch.models:Parallel.export_obstacle: null
hybridtorch.models:Parallel.fit: [self, span]
hybridtorch.models:Parallel.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Parallel.forward: [self, y, past, future]
hybridtorch.models:Parallel.memory: [self]
hybridtorch.models:Parallel.most_origins: null
hybridtorch.models:Parallel.preset: null
hybridtorch.models:Parallel.probabilities: null
hybridtorch.models:Parallel.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Parallel.save_obstacle: null
hybridtorch.models:Parallel.training_step: [self, batch, batch_index]
hybridtorch.models:Parallel.warmup: null
hybridtorch.models:Persistence: []
hybridtorch.models:Persistence.configure_optimizers: [self]
hybridtorch.models:Persistence.export_obstacle: null
hybridtorch.models:Persistence.fit: [self, span]
hybridtorch.models:Persistence.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Persistence.forward: [self, y, past, future]
hybridtorch.models:Persistence.memory: [self]
hybridtorch.models:Persistence.most_origins: null
hybridtorch.models:Persistence.preset: null
hybridtorch.models:Persistence.probabilities: null
hybridtorch.models:Persistence.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Persistence.save_obstacle: null
hybridtorch.models:Persistence.training_step: [self, batch, batch_index]
hybridtorch.models:Persistence.warmup: null
hybridtorch.models:Possibilistic: [model, h=0.0, drop=0.02]
hybridtorch.models:Possibilistic.band: [self, y, past, future]
hybridtorch.models:Possibilistic.configure_optimizers: [self]
hybridtorch.models:Possibilistic.export_obstacle: null
hybridtorch.models:Possibilistic.fit: [self, span]
hybridtorch.models:Possibilistic.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Possibilistic.forward: [self, y, past, future]
hybridtorch.models:Possibilistic.memory: [self]
hybridtorch.models:Possibilistic.most_origins: null
hybridtorch.models:Possibilistic.preset: null
hybridtorch.models:Possibilistic.probabilities: null
hybridtorch.models:Possibilistic.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Possibilistic.save_obstacle: null
hybridtorch.models:Possibilistic.training_step: [self, batch, batch_index]
hybridtorch.models:Possibilistic.warmup: null
hybridtorch.models:Regressor: ['*', '**']
hybridtorch.models:Regressor.export_obstacle: null
hybridtorch.models:Regressor.fit: [self, rows]
hybridtorch.models:Regressor.forward: [self, x]
hybridtorch.models:Regressor.memory: [self]
hybridtorch.models:Regressor.save_obstacle: null
hybridtorch.models:Regressor.warmup: null
hybridtorch.models:Residual: [base, corrector, sees='errors']
hybridtorch.models:Residual.configure_optimizers: [self]
hybridtorch.models:Residual.export_obstacle: null
hybridtorch.models:Residual.fit: [self, span]
hybridtorch.models:Residual.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Residual.forward: [self, y, past, future]
hybridtorch.models:Residual.memory: [self]
hybridtorch.models:Residual.most_origins: null
hybridtorch.models:Residual.preset: null
hybridtorch.models:Residual.probabilities: null
hybridtorch.models:Residual.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Residual.save_obstacle: null
hybridtorch.models:Residual.training_step: [self, batch, batch_index]
hybridtorch.models:Residual.warmup: null
hybridtorch.models:Ridge: [lags=4, penalty=None, past_lags=1, relative=False]
hybridtorch.models:Ridge.configure_optimizers: [self]
hybridtorch.models:Ridge.export_obstacle: null
hybridtorch.models:Ridge.fit: [self, span]
hybridtorch.models:Ridge.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Ridge.forward: [self, y, past, future]
hybridtorch.models:Ridge.memory: [self]
hybridtorch.models:Ridge.most_origins: null
hybridtorch.models:Ridge.preset: null
hybridtorch.models:Ridge.probabilities: null
hybridtorch.models:Ridge.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Ridge.save_obstacle: null
hybridtorch.models:Ridge.training_step: [self, batch, batch_index]
hybridtorch.models:Ridge.warmup: null
hybridtorch.models:Rows: [x, target, mask, loss='mse', validation=0.2, trainer=<factory>]
hybridtorch.models:Rows.loss: null
hybridtorch.models:Rows.mask: null
hybridtorch.models:Rows.target: null
hybridtorch.models:Rows.trainer: null
hybridtorch.models:Rows.validation: null
hybridtorch.models:Rows.x: null
hybridtorch.models:SeasonalNaive: [period=None]
hybridtorch.models:SeasonalNaive.configure_optimizers: [self]
hybridtorch.models:SeasonalNaive.export_obstacle: null
hybridtorch.models:SeasonalNaive.fit: [self, span]
hybridtorch.models:SeasonalNaive.forecast_at: [self, y, past, future, rows]
hybridtorch.models:SeasonalNaive.forward: [self, y, past, future]
hybridtorch.models:SeasonalNaive.memory: [self]
hybridtorch.models:SeasonalNaive.most_origins: null
hybridtorch.models:SeasonalNaive.preset: null
hybridtorch.models:SeasonalNaive.probabilities: null
hybridtorch.models:SeasonalNaive.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:SeasonalNaive.save_obstacle: null
hybridtorch.models:SeasonalNaive.training_step: [self, batch, batch_index]
hybridtorch.models:SeasonalNaive.warmup: null
hybridtorch.models:Select: [model, grid, search='grid']
hybridtorch.models:Select.configure_optimizers: [self]
hybridtorch.models:Select.export_obstacle: null
hybridtorch.models:Select.fit: [self, span]
hybridtorch.models:Select.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Select.forward: [self, y, past, future]
hybridtorch.models:Select.memory: [self]
hybridtorch.models:Select.most_origins: null
hybridtorch.models:Select.preset: null
hybridtorch.models:Select.probabilities: null
hybridtorch.models:Select.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Select.save_obstacle: null
hybridtorch.models:Select.training_step: [self, batch, batch_index]
hybridtorch.models:Select.warmup: null
hybridtorch.models:Stacked: [base, learner, error_lags=2]
hybridtorch.models:Stacked.configure_optimizers: [self]
hybridtorch.models:Stacked.export_obstacle: null
hybridtorch.models:Stacked.fit: [self, span]
hybridtorch.models:Stacked.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Stacked.forward: [self, y, past, future]
hybridtorch.models:Stacked.memory: [self]
hybridtorch.models:Stacked.most_origins: null
hybridtorch.models:Stacked.preset: null
hybridtorch.models:Stacked.probabilities: null
hybridtorch.models:Stacked.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Stacked.save_obstacle: null
hybridtorch.models:Stacked.training_step: [self, batch, batch_index]
hybridtorch.models:Stacked.warmup: null
hybridtorch.models:Summarised: [model, changes=4]
hybridtorch.models:Summarised.configure_optimizers: [self]
hybridtorch.models:Summarised.export_obstacle: null
hybridtorch.models:Summarised.fit: [self, span]
hybridtorch.models:Summarised.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Summarised.forward: [self, y, past, future]
hybridtorch.models:Summarised.memory: [self]
hybridtorch.models:Summarised.most_origins: null
hybridtorch.models:Summarised.preset: null
hybridtorch.models:Summarised.probabilities: null
hybridtorch.models:Summarised.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Summarised.save_obstacle: null
hybridtorch.models:Summarised.training_step: [self, batch, batch_index]
hybridtorch.models:Summarised.warmup: null
hybridtorch.models:TCN: [lags=24, hidden=32, layers=2, epochs=50, learning_rate=0.005]
hybridtorch.models:TCN.configure_optimizers: [self]
hybridtorch.models:TCN.export_obstacle: null
hybridtorch.models:TCN.fit: [self, span]
hybridtorch.models:TCN.forecast_at: [self, y, past, future, rows]
hybridtorch.models:TCN.forward: [self, y, past, future]
hybridtorch.models:TCN.memory: [self]
hybridtorch.models:TCN.most_origins: null
hybridtorch.models:TCN.preset: null
hybridtorch.models:TCN.probabilities: null
hybridtorch.models:TCN.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:TCN.save_obstacle: null
hybridtorch.models:TCN.training_step: [self, batch, batch_index]
hybridtorch.models:TCN.warmup: null
hybridtorch.models:Transformed: [model, transform='log']
hybridtorch.models:Transformed.configure_optimizers: [self]
hybridtorch.models:Transformed.export_obstacle: null
hybridtorch.models:Transformed.fit: [self, span]
hybridtorch.models:Transformed.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Transformed.forward: [self, y, past, future]
hybridtorch.models:Transformed.memory: [self]
hybridtorch.models:Transformed.most_origins: null
hybridtorch.models:Transformed.preset: null
hybridtorch.models:Transformed.probabilities: null
hybridtorch.models:Transformed.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Transformed.save_obstacle: null
hybridtorch.models:Transformed.training_step: [self, batch, batch_index]
hybridtorch.models:Transformed.warmup: null
hybridtorch.models:TransitionRules: [fuzzy=False, partitions=None, hidden=None]
hybridtorch.models:TransitionRules.configure_optimizers: [self]
hybridtorch.models:TransitionRules.export_obstacle: null
hybridtorch.models:TransitionRules.fit: [self, span]
hybridtorch.models:TransitionRules.forecast_at: [self, y, past, future, rows]
hybridtorch.models:TransitionRules.forward: [self, y, past, future]
hybridtorch.models:TransitionRules.memory: [self]
hybridtorch.models:TransitionRules.most_origins: null
hybridtorch.models:TransitionRules.preset: null
hybridtorch.models:TransitionRules.probabilities: null
hybridtorch.models:TransitionRules.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:TransitionRules.save_obstacle: null
hybridtorch.models:TransitionRules.training_step: [self, batch, batch_index]
hybridtorch.models:TransitionRules.warmup: null
hybridtorch.models:Weather: [model, hidden=32, members=5, optional=False]
hybridtorch.models:Weather.configure_optimizers: [self]
hybridtorch.models:Weather.export_obstacle: null
hybridtorch.models:Weather.fit: [self, span]
hybridtorch.models:Weather.forecast_at: [self, y, past, future, rows]
hybridtorch.models:Weather.forward: [self, y, past, future]
hybridtorch.models:Weather.memory: [self]
hybridtorch.models:Weather.most_origins: null
hybridtorch.models:Weather.preset: null
hybridtorch.models:Weather.probabilities: null
hybridtorch.models:Weather.quantiles_at: [self, y, past, future, rows]
hybridtorch.models:Weather.save_obstacle: null
hybridtorch.models:Weather.training_step: [self, batch, batch_index]
hybridtorch.models:Weather.warmup: null
hybridtorch.models:single_restart: [model, index]
hybridtorch.presets:arima: [order=None, seasonal_order=None, criterion='bic']
hybridtorch.presets:arima_ffotr: [order=None, partitions=40, hidden=50, combiner='dominance']
hybridtorch.presets:arima_fotr: [order=None, partitions=20, hidden=30, combiner='dominance']
hybridtorch.presets:arima_lstm: [order=None, lags=24, hidden=16, layers=1, epochs=50, learning_rate=0.005]
hybridtorch.presets:arima_mlp_parallel: [order=None, lags=4, hidden=4, combiner='convex']
hybridtorch.presets:arima_svm: [order=None, 'lags=[1, 2, 3, 4, 5, 6, 7, 8]', 'gamma=[0.25, 1.0, 4.0, 16.0,
    64.0, 256.0]', 'sigma2=[0.25, 1.0, 4.0, 16.0, 32.0]', strategy='recursive']
hybridtorch.presets:auto: [hidden=32, restarts=6]
hybridtorch.presets:babu_reddy: [order=None, length='kurtosis', lags=4, hidden=4, restarts=3, optimizer=None]
hybridtorch.presets:build: [name, '**']
hybridtorch.presets:buyuksahin_ertekin: [order=None, length='adf', lags=4, residual_lags=2, hidden=7,
  restarts=3, optimizer=None]
hybridtorch.presets:chronos: [context=2048, folder=None]
hybridtorch.presets:ensemble: [context=2048, folder=None]
hybridtorch.presets:farimax: [order=None, h=0.0, drop=0.02]
hybridtorch.presets:ffotr: [partitions=40, hidden=50]
hybridtorch.presets:fmlp: [lags=4, hidden=4, h=0.0, drop=0.02]
hybridtorch.presets:fotr: [partitions=20, hidden=30]
hybridtorch.presets:fspp: [order=None, lags=4, hidden=4, trend='level', h=0.0, drop=0.02, combiner='convex']
hybridtorch.presets:gru: [lags=24, hidden=32, layers=1, epochs=50, learning_rate=0.005]
hybridtorch.presets:karimax: [order=None, trend='level']
hybridtorch.presets:khashei_bijari: [order=None, lags=4, error_lags=2, hidden=4, restarts=3, optimizer=None]
hybridtorch.presets:kmlp: [lags=4, hidden=4, trend='level']
hybridtorch.presets:lssvm: ['lags=[1, 2, 3, 4, 5, 6, 7, 8]', 'gamma=[0.25, 1.0, 4.0, 16.0, 64.0, 256.0]',
  'sigma2=[0.25, 1.0, 4.0, 16.0, 32.0]', strategy='recursive']
hybridtorch.presets:lstm: [lags=24, hidden=32, layers=1, epochs=50, learning_rate=0.005]
hybridtorch.presets:mlp: ['lags=[1, 2, 3, 4, 5, 6, 7, 8]', hidden=4, strategy='recursive', restarts=3,
  optimizer=None]
hybridtorch.presets:names: []
hybridtorch.presets:nielsen: []
hybridtorch.presets:persistence: []
hybridtorch.presets:ptr: [order=None, lags=4, hidden=4, trend='level', combiner='convex']
hybridtorch.presets:rarimax: [order=None, trend='level']
hybridtorch.presets:rmlp: [lags=4, hidden=4, trend='level']
hybridtorch.presets:seasonal_naive: [period=None]
hybridtorch.presets:tarimax: [order=None, trend='level']
hybridtorch.presets:tcn: [lags=24, hidden=32, layers=2, epochs=50, learning_rate=0.005]
hybridtorch.presets:tmlp: [lags=4, hidden=4, trend='level']
hybridtorch.presets:zhang: [order=None, 'lags=[1, 2, 3, 4, 5, 6, 7, 8]', hidden=4, strategy='recursive',
  restarts=3, optimizer=None]
hybridtorch.scenarios:energy_quantiles: [frame, 'quantiles=[0.1, 0.5, 0.9]', '*', timezone=None]
hybridtorch.scenarios:ramp_probability: [frame, size, within, '*', direction='both']
hybridtorch.testing:CHECKS: null
hybridtorch.testing:check_model: [model, '*', covariates=False, length=240, 'skip=[]']
hybridtorch.training:FineTuning: [epochs=20, learning_rate=0.001, patience=5, unfreeze_arima=False]
hybridtorch.training:FineTuning.epochs: null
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
  past=None, future=None, circular=None, runs=None, run_delay=0, neighbours=False, cycles=None, transform=None,
  loss='mse', capacity=None, bounds=None, screen=True, exclude=None, exclude_below_curve=None, available=None,
  pooling='local', total=None, scenarios=False, bands=True, validation=0.2, finetune=None, trainer=None,
  workers=None, cluster=None, protocol='causal', seed=0, alias=None]
hybridtorch:Forecaster.backtest: [self, data, test=0.2, '*', stride=1, refit=False, level=None, quantiles=None,
  future=None, cutoffs=None, day_ahead=None, paths=None]
hybridtorch:Forecaster.components: [self, data=None]
hybridtorch:Forecaster.export: [self, path, '*', level=None, quantiles=None, series=None]
hybridtorch:Forecaster.failures: null
hybridtorch:Forecaster.fit: [self, data, '*', future=None]
hybridtorch:Forecaster.horizon: null
hybridtorch:Forecaster.members: [self, data=None, '*', future=None, origins=1]
hybridtorch:Forecaster.model: null
hybridtorch:Forecaster.models: null
hybridtorch:Forecaster.options: null
hybridtorch:Forecaster.predict: [self, data=None, '*', future=None, level=None, quantiles=None, day_ahead=None,
  from_end=False, paths=None, seed=None]
hybridtorch:Forecaster.save: [self, path]
hybridtorch:Forecaster.screened: [self, data=None]
hybridtorch:Forecaster.update: [self, data=None, '*', future=None]
hybridtorch:FrontEnd: []
hybridtorch:FrontEnd.export_obstacle: null
hybridtorch:FrontEnd.fit: [self, span]
hybridtorch:FrontEnd.forward: [self, y]
hybridtorch:FrontEnd.memory: [self]
hybridtorch:FrontEnd.save_obstacle: null
hybridtorch:FrontEnd.warmup: null
hybridtorch:HybridTorchError: null
hybridtorch:Model: []
hybridtorch:Model.configure_optimizers: [self]
hybridtorch:Model.export_obstacle: null
hybridtorch:Model.fit: [self, span]
hybridtorch:Model.forecast_at: [self, y, past, future, rows]
hybridtorch:Model.forward: [self, y, past, future]
hybridtorch:Model.memory: [self]
hybridtorch:Model.most_origins: null
hybridtorch:Model.preset: null
hybridtorch:Model.probabilities: null
hybridtorch:Model.quantiles_at: [self, y, past, future, rows]
hybridtorch:Model.save_obstacle: null
hybridtorch:Model.training_step: [self, batch, batch_index]
hybridtorch:Model.warmup: null
hybridtorch:Span: [y, past, future, observed, target, start=0, 'cycles=[]', 'frequencies=[]', loss='mse',
  validation=0.2, trainer=<factory>, awaiting_inputs=0, 'offsets=[]', 'past_names=[]', 'future_names=[]',
  'neighbours=[]', 'seen=[]', runs=None]
hybridtorch:Span.cycles: null
hybridtorch:Span.future: null
hybridtorch:Span.horizon: null
hybridtorch:Span.inputs: null
hybridtorch:Span.loss: null
hybridtorch:Span.mask: [self, warmup=0]
hybridtorch:Span.neighbours: null
hybridtorch:Span.observed: null
hybridtorch:Span.of: [y, horizon=1, past=None, future=None, '**']
hybridtorch:Span.offsets: null
hybridtorch:Span.past: null
hybridtorch:Span.require: [self, rows, warmup=0]
hybridtorch:Span.runs: null
hybridtorch:Span.split: [self]
hybridtorch:Span.target: null
hybridtorch:Span.trainer: null
hybridtorch:Span.usable: [self, warmup=0]
hybridtorch:Span.validation: null
hybridtorch:Span.y: null
hybridtorch:audit: [subject, data, '*', test=0.2, cuts=4, future=None, preprocess=None]
hybridtorch:compare: [data, models='auto', horizon=None, test=0.2, '*', seeds=1, level=80, quantiles=None,
  reference='arima', stride=1, refit=False, '**']
hybridtorch:datasets: null
hybridtorch:datasets.credit: [name]
hybridtorch:datasets.load: [name]
hybridtorch:datasets.names: []
hybridtorch:datasets.path: [name]
hybridtorch:datasets.target: [name]
hybridtorch:datasets.weather_runs: []
hybridtorch:decomposition: null
hybridtorch:errors: null
hybridtorch:load: [path, '*', trainer=None]
hybridtorch:models: null
hybridtorch:plots: null
hybridtorch:plots.backtest: [frame, '*', step=None, series=None, ax=None]
hybridtorch:plots.components: [frame, '*', series=None]
hybridtorch:plots.error_by_step: [table, '*', score='rmse', ax=None]
hybridtorch:plots.forecast: [frame, data=None, '*', series=None, ax=None]
hybridtorch:plots.power_curve: [data, speed=None, '*', series=None, ax=None]
hybridtorch:plots.reliability: [frame, '*', series=None, ax=None]
hybridtorch:plots.residuals: [frame, '*', model=None, series=None, ax=None]
hybridtorch:plots.weights: [model, '*', ax=None]
hybridtorch:power_curve: [data, speed=None]
hybridtorch:presets: null
hybridtorch:read: [path, target=None, '*', time=None, series=None, timezone=None, missing=None, duplicates='error',
  resample=None, dayfirst=None, decimal=None, delimiter=None, encoding=None, header=None, sheet=None,
  member=None, column_names=None, day_one=None]
hybridtorch:register: [cls]
hybridtorch:scenarios: null
hybridtorch:score: [backtest, data, '*', by=None, capacity=None, total=None]
hybridtorch:show_progress: [console=None]
hybridtorch:testing: null
hybridtorch:training: null
