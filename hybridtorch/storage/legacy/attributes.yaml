# What each class may hold in a model file of format 1 or 2. It never changes.
ARIMA: {constant: bool | None, converged: bool, covariates: bool, criterion: str, filter: ARIMAFilter,
  fitted_order: 'list[int]', horizon: int, ljung_box: float | None, max_order: int, order: 'list[Any]',
  outlook: Tensor, recent: Scaler, regressors: Scaler, score: float, seasonal_order: 'list[Any]', slopes: Tensor}
ARIMAFilter: {ar: LagPolynomial, difference: Tensor, ma: LagPolynomial, mean: Tensor, prior: Tensor, reach: int,
  seasonal_ar: LagPolynomial, seasonal_ma: LagPolynomial, start_up: int, warmup: int}
Adaptive: {anchored: bool, candidate_gain: Tensor, candidate_weight: Tensor, centre: Tensor, evidence: Evidence,
  forgetful: bool, gates: Gates | None, hidden: int, network_spread: Tensor, note: str, restarts: int,
  state_gain: Tensor, state_weight: Tensor}
Augmented: {components: 'list[str]', front_end: FrontEnd, lags: int, model: Model, used: 'list[int]'}
Automatic: {guard: LevelGuard | None, hidden: int, model: Model, nights: Nights | None, notes: 'list[str]',
  restarts: int, stored_defaults: dict, takes_blocks: bool}
Autoregression: {calendar: int, horizon: int, inputs: Scaler, lags: int, outputs: Scaler, past_lags: int,
  regressor: Regressor, relative: bool, strategy: str}
Bands: {counts: Tensor, knots: Tensor, of_origin: Scaler, of_step: Scaler, recent: int, scores: Tensor,
  terms: int, tracked: int, typical: Tensor, warmup: int, weight: Tensor}
Blend: {error: Tensor, near: int, networks: Committee, shrink: Tensor, trust: float, weight: Tensor}
Blocks: {neighbours: NeighbourValues | None, runs: RunsInForce | None, terms: int, weather_sites: int}
CEEMDAN: {_method: str}
Calendar: {anchor: int, found: dict, frequencies: Tensor, hidden_from_tree: bool, kind: str, periods: 'list[float]',
  seconds: float}
Carried: {back: Tensor, reach: int}
Chronos: {ahead: 'list[int]', before: 'list[int]', context: int, export_obstacle: str, folder: Any, most_origins: int,
  revision: str, runs: RunBlock | None, shares: Tensor, takes_blocks: bool}
Combiner: {names: 'list[str]', needs_validation: bool}
Committee: {block: int, hidden: ModuleList, last: _Dense, members: int}
Compressed: {knee: float, leap: float, model: Model}
ConvolutionalEncoder: {biases: Tensor, entry: Tensor, kernels: Tensor}
Covariates: {circular: Tensor, hidden_from_tree: bool, mean: Tensor, plain: Tensor}
Curve: {climate: Tensor, features: WeatherFeatures, hidden: int, high: Tensor, horizon: int, informants: dict,
  line: Linear | None, low: Tensor, members: int, networks: Committee, persistence: float, say: Tensor,
  scaler: Scaler, start: Tensor, trust: float, unit: float}
Custom: {count: int, function: Any, remainder: bool, tensors: bool, time_first: bool}
Decomposed: {expected: int, front_end: FrontEnd, models: ModuleList, used: 'list[int]'}
EEMD: {_method: str}
EMD: {sifts: int}
Ensemble: {auto: Model, chronos: Model, regrid: Tensor, takes_blocks: bool, weights: Tensor}
ErrorNetwork: {direct: Tensor, hidden: Tensor, output: Tensor, overall: Tensor, scaler: Scaler, situation: Situation,
  stretch: Stretch, typical: Tensor}
Evidence: {anchored: bool, block: int, blocks_back: Tensor, curve: Tensor, distant: int, lags: Tensor,
  least_unit: float, mixture: Tensor, nearby: int, periods: 'list[int]', plain: int, reach: int, repeats: 'list[list[int]]',
  shortest: int, sizes: Tensor, warmup: int, watched: Tensor, waves: Tensor, widths: 'list[int]'}
Explained: {curve: Regressor, dropped: int, inputs: Scaler, lags: int, model: Model, outputs: Scaler,
  own: int}
Fallback: {fading: Tensor, leap: float, reach: int, size: Tensor, watched: int}
FrontEnd: {names: 'list[str]'}
Gates: {basis: Tensor, clip: SoftClip, deep: bool, groups: int, hidden_bias: Tensor, hidden_weight: Tensor,
  middle_weight: Tensor, output_bias: Tensor, output_weight: Tensor}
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
Model: {keeps_zero: bool, most_origins: int, preset: str, probabilities: 'list[float]', takes_blocks: bool,
  wants_calendar: bool}
MovingAverage: {evidence: str, fitted_length: int, length: str | int}
NeighbourValues: {decay: Tensor, fade: int, high: Tensor, longest_flat: Tensor, low: Tensor, names: 'list[str]',
  offset: Tensor, slope: Tensor, terms: int, with_weather: 'list[str]'}
Neighbours: {calendar: int, columns: Tensor, informants: dict, inputs: Scaler, lags: dict, model: Model,
  outputs: Scaler, picks: Tensor, regression: Situated, shown: int, taps: Tensor, terms: int, values: Scaler}
Network: {activation: str, front: Module | None, hidden: int, hidden_bias: Tensor, hidden_weight: Tensor,
  iterations: int, learning_rate: float, noise: float, only: int, optimizer: str | None, output_bias: Tensor,
  output_weight: Tensor, restarts: int, stopping: str, training_note: str, weight_decay: float}
Nielsen: {correlation: Tensor, mean: Tensor}
Nights: {period: int, phases: Tensor, reach: int}
Novelty: {calmest: Tensor, middle: Tensor, radius: Tensor, reach: int, windows: Tensor}
Parallel: {combiner: Combiner, members: ModuleList, names: 'list[str]'}
Part: {export_obstacle: str, save_obstacle: str, warmup: int}
Persistence: {takes_blocks: bool}
Pipeline: {bands: Bands | None, blocks: Blocks | None, calendar: Calendar, fill_period: int, future: Covariates,
  horizon: int, keeps_zero: bool, model: Model, no_bands: str, notes: 'list[str]', past: Covariates, quantiles: Quantiles
    | None, stored_defaults: dict}
Possibilistic: {drop: float, h: float, model: Any, shift: Tensor, spreads: Tensor}
Quantiles: {count: int, grid: Tensor, holds_forecast: bool, idle: float, knots: Tensor, moved: Tensor,
  network: ErrorNetwork | None, stored_defaults: dict, terms: int, tracker: Tracker | None}
RecurrentEncoder: {cell: GRU | LSTM}
Residual: {base: Model, corrector: Model, sees: str}
RollingModes: {fitted_window: int, modes: int, window: int}
RuleNetworks: {first: Tensor, membership: GaussianMembership | None, partitions: int, probability: Tensor,
  reach: Tensor, rule_probability: Tensor, second: Tensor, winner: Tensor}
RulesByStep: {steps: ModuleList}
RunBlock: {end: int, issues: int, leads: int, margin: int, sites: 'list[str]', start: int, variables: 'list[str]'}
RunsInForce: {circular: Tensor, first_lead: int, high: Tensor, interval: int, issues: int, last_lead: int,
  low: Tensor, mean: Tensor, names: 'list[str]', plain: Tensor, sites: 'list[str]'}
SSA: {mean: Tensor, modes: int, patterns: Tensor, window: int}
Scaler: {mean: Tensor, spread: Tensor}
SeasonalNaive: {fitted_period: int, period: None | int, takes_blocks: bool}
Select: {chosen: dict, grid: dict, model: Model, search: str, trials: 'list[dict]'}
SequenceHead: {bias: Tensor, block: int, channels: int, clip: SoftClip, encoder: Module, future: int,
  lags: int, of_future: Tensor, of_state: Tensor, output: Tensor, restarts: int}
SequenceRegressor: {epochs: int, epochs_run: int, hidden: int, kind: str, layers: int, layout: 'list[int]',
  learning_rate: float, linear: Linear, network: SequenceHead}
Situated: {kernel: _Kernel | None, line: Linear, trust: float}
Situation: {harmonics: Tensor, levels: Tensor, periods: 'list[int]', terms: int, usual_move: Tensor, usual_pace: Tensor,
  window: int}
Situations: {landmarks: Tensor, projection: Tensor}
Stacked: {base: Model, error_lags: int, learner: Model}
Stationary: {basis: Tensor, mean: Tensor, period: int, weight: Tensor}
Stretch: {marks: Tensor, piled: Tensor, places: Tensor, slack: Tensor}
Summarised: {centre: float, changes: int, horizon: int, model: Model, profiles: 'list[list[int | float]]',
  scales: 'list[int]', terms: int, volatility_scales: 'list[int]', waves: Tensor}
Tracker: {between: Tensor, flattery: float, longest: int, narrowest: float, offsets: Tensor, reach: int,
  steps: Tensor, usual: Tensor, warmup: int}
Transformed: {model: Model, power: float, transform: str, unit: float}
TransitionRules: {fuzzy: bool, hidden: int | None, low: Tensor, partitions: int | None, rules: RulesByStep,
  width: Tensor}
VMD: {alpha: float, iterations: int}
Wavelet: {levels: int}
Weather: {blend: Blend, bounds: Tensor, curve: Curve, expected: Linear | None, given: int, horizon: int,
  informants: dict, model: Model | None, optional: bool, others: Scaler, periods: 'list[int]', repeats: int,
  scaler: Scaler, seen: Tensor, shown: int, terms: int, watched: Tensor}
WeatherFeatures: {east: Tensor, given: int, harmonics: int, horizon: int, kept: Tensor, means: Tensor,
  north: Tensor, plain: Tensor, reach: int, runs: RunBlock | None, sources: 'list[str]', vectors: 'list[str]'}
Weighted: {carried: Carried, fallback: Fallback, members: ModuleList, names: 'list[str]', novelty: Novelty,
  period: int, refuges: 'list[int]', weights: Tensor}
Windowed: {gates: Gates | None, hidden: int, horizon: int, least_unit: float, network_spread: Tensor,
  period: int, restarts: int, weight: Tensor, window: int}
_Dense: {bias: Tensor, weight: Tensor}
_Ensemble: {_method: str, noise: float, seed: int, trials: int, workers: int | None}
_Kernel: {bias: Tensor, situations: Situations, straight: Tensor, weight: Tensor}
_Solved: {weights: Tensor}
