# What each class may hold in a model file. Written by scripts/stored_classes.py.
ARIMA: {constant: bool | None, converged: bool, covariates: bool, criterion: str, filter: ARIMAFilter,
  fitted_order: 'list[int]', horizon: int, ljung_box: float | None, max_order: int, order: 'list[Any]',
  outlook: Tensor, recent: Scaler, regressors: Scaler, score: float, seasonal_order: 'list[Any]', slopes: Tensor}
ARIMAFilter: {ar: LagPolynomial, difference: Tensor, ma: LagPolynomial, mean: Tensor, prior: Tensor, reach: int,
  seasonal_ar: LagPolynomial, seasonal_ma: LagPolynomial, start_up: int, warmup: int}
Augmented: {components: 'list[str]', front_end: FrontEnd, lags: int, model: Model, used: 'list[int]'}
Automatic: {guard: LevelGuard | None, hidden: int, model: Model, notes: 'list[str]', restarts: int}
Autoregression: {calendar: int, horizon: int, inputs: Scaler, lags: int, outputs: Scaler, past_lags: int,
  regressor: Regressor, relative: bool, strategy: str}
Bands: {counts: Tensor, hidden_from_tree: bool, knots: Tensor, of_origin: Scaler, of_step: Scaler, recent: int,
  scores: Tensor, terms: int, tracked: int, typical: Tensor, warmup: int, weight: Tensor}
CEEMDAN: {_method: str}
Calendar: {anchor: int, found: dict, frequencies: Tensor, hidden_from_tree: bool, kind: str, periods: 'list[float]',
  seconds: float}
Combiner: {names: 'list[str]', needs_validation: bool}
Covariates: {circular: Tensor, hidden_from_tree: bool, mean: Tensor, plain: Tensor}
Custom: {count: int, function: Any, remainder: bool, tensors: bool, time_first: bool}
Decomposed: {expected: int, front_end: FrontEnd, models: ModuleList, used: 'list[int]'}
EEMD: {_method: str}
EMD: {_in_python: bool, sifts: int}
Explained: {curve: Regressor, dropped: int, inputs: Scaler, lags: int, model: Model, outputs: Scaler,
  own: int}
FrontEnd: {names: 'list[str]'}
GaussianMembership: {high: Tensor, learnable: bool, log_stretch: Tensor, low: Tensor, sets: int, shift: Tensor}
Kalman: {fitted: bool, gains: 'list[float]', reach: int, trend: str, variances: 'list[float]'}
KernelMachine: {alpha: Tensor, bias: Tensor, centres: Tensor, exact: bool, exact_rows: int, fitted_sigma2: float,
  gamma: float, landmarks: int, sigma2: float | None}
LagPolynomial: {period: int, raw: Tensor}
Learnt: {bias: Tensor, gate: bool, iterations: int, recent_steps: int, slopes: Tensor, state: Scaler}
LevelGuard: {means: 'list[float]', values: 'list[float]', window: int}
Linear: {bias: Tensor, penalties: 'list[float]', penalty: float | None, weight: Tensor}
LocalTrend: {filter: Kalman, trend: str}
LookAhead: {front_end: FrontEnd}
Model: {preset: str, wants_calendar: bool}
MovingAverage: {evidence: str, fitted_length: int, length: str | int}
Network: {activation: str, front: Module | None, hidden: int, hidden_bias: Tensor, hidden_weight: Tensor,
  iterations: int, learning_rate: float, noise: float, only: int, optimizer: str | None, output_bias: Tensor,
  output_weight: Tensor, restarts: int, stopping: str, training_note: str, weight_decay: float}
Nielsen: {correlation: Tensor, mean: Tensor}
Parallel: {combiner: Combiner, members: ModuleList, names: 'list[str]'}
Part: {export_obstacle: str, save_obstacle: str, warmup: int}
Pipeline: {bands: Bands | None, calendar: Calendar, future: Covariates, horizon: int, model: Model, no_bands: str,
  notes: 'list[str]', past: Covariates}
Possibilistic: {drop: float, h: float, model: Any, shift: Tensor, spreads: Tensor}
Residual: {base: Model, corrector: Model, sees: str}
RollingModes: {fitted_window: int, modes: int, window: int}
RuleNetworks: {first: Tensor, membership: GaussianMembership | None, partitions: int, probability: Tensor,
  reach: Tensor, rule_probability: Tensor, second: Tensor, winner: Tensor}
RulesByStep: {steps: ModuleList}
Scaler: {mean: Tensor, spread: Tensor}
SeasonalNaive: {fitted_period: int, period: None | int}
Select: {chosen: dict, grid: dict, model: Model, search: str, trials: 'list[dict]'}
Stacked: {base: Model, error_lags: int, learner: Model}
Summarised: {centre: float, changes: int, horizon: int, model: Model, profiles: 'list[list[int | float]]',
  scales: 'list[int]', terms: int, volatility_scales: 'list[int]', waves: Tensor}
Transformed: {model: Model, power: float, transform: str, unit: float}
TransitionRules: {fuzzy: bool, hidden: int | None, low: Tensor, partitions: int | None, rules: RulesByStep,
  width: Tensor}
Wavelet: {levels: int}
_Ensemble: {_method: str, noise: float, seed: int, trials: int, workers: int | None}
_Solved: {weights: Tensor}
