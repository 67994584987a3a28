"""The model behind the preset `auto`: it composes a hybrid to suit the training span."""

import torch
from torch import Tensor

from hybridtorch.core.span import Span
from hybridtorch.errors import check_count
from hybridtorch.models.arima import ARIMA
from hybridtorch.models.auto.adaptive import Adaptive
from hybridtorch.models.auto.compressed import Compressed, is_multiplicative
from hybridtorch.models.auto.evidence import whole_periods
from hybridtorch.models.auto.level_guard import LevelGuard
from hybridtorch.models.auto.nights import Nights
from hybridtorch.models.auto.stationary import Stationary
from hybridtorch.models.auto.weighted import Weighted, lead_weights
from hybridtorch.models.auto.windowed import Windowed
from hybridtorch.models.base import Model
from hybridtorch.models.weather import informed

_ROWS_FOR_REGRESSION, _ROWS_FOR_SEASONS = 40, 8
_MOST_POINTS_FOR_ARIMA, _LONGEST_ARIMA_PERIOD = 1500, 12
_POINTS_FOR_WINDOWS, _MOST_WINDOW_STEPS = 100_000, 200
_STRONG_CYCLE = 0.7
_SMALL_CHANGE = 0.25
_REFUGES = ["local", "forgetful"]


class Automatic(Model):
    """Regressions and networks in units that follow the series, weighted by lead on validation.

    A stationary model steadies the far steps, unless a calendar cycle is strong. A short series
    adds ARIMA, and one with under 40 training rows gets ARIMA alone. Future covariates, weather
    runs and neighbours go to containers around it.
    """

    takes_blocks = True
    stored_defaults = {"nights": None}  # noqa: RUF012

    def __init__(self, hidden: int = 32, restarts: int = 6) -> None:
        super().__init__()
        self.hidden = check_count("hidden", hidden)
        self.restarts = check_count("restarts", restarts)
        self.wants_calendar, self.keeps_zero = True, True
        self.notes: list[str] = []
        self.guard: LevelGuard | None = None
        self.nights: Nights | None = None

    def fit(self, span: Span) -> None:
        self.guard, self.nights = None, None
        own = Automatic(self.hidden, self.restarts)
        wrapped = informed(own, span, optional=True)
        self.notes = [] if wrapped is own else ["with outside information"]
        self.model = self._compose(span) if wrapped is own else wrapped
        self.model.fit(span)
        self.warmup, self.probabilities = self.model.warmup, self.model.probabilities

    def _compose(self, span: Span) -> Model:
        length = int(span.usable().sum(1).max())
        period = min(whole_periods(span, length), default=0)
        logged = is_multiplicative(span, period)
        self.notes = ["changes grow with the level" if logged else "no transform"]
        if period and (nights := Nights(span, period)).holds(span):
            self.nights = nights
            self.notes.append("rests at its lowest for part of each cycle")
        # Rows whose every step can be learnt from, less those that validation needs on top.
        rows = int(span.mask(period)[..., -1].sum()) - 3 * (span.horizon - 1) * len(span.y)
        if rows < _ROWS_FOR_REGRESSION:
            self.notes.append("a short series: ARIMA alone")
            arima = _arima(span, period, 2 * _LONGEST_ARIMA_PERIOD)
            return Compressed(arima) if logged else arima
        strong = _is_strong(span, period)
        # The members are weighed without their networks, which take most of the time.
        trials, members = (
            self._members(span, period, strong, logged, restarts) for restarts in (0, self.restarts)
        )
        del trials["forgetful"]  # it is only there to fall back on
        steady = list(trials).index("stationary") if "stationary" in trials else None
        weights = lead_weights(list(trials.values()), span, steady).unbind(1)
        return Weighted(members, dict(zip(trials, weights, strict=True)), _REFUGES, period)

    def _members(
        self, span: Span, period: int, strong: bool, logged: bool, restarts: int
    ) -> dict[str, Model]:
        members: dict[str, Model] = {
            "anchored": Adaptive(True, self.hidden, restarts),
            "local": Adaptive(False, self.hidden, restarts),
            "forgetful": Adaptive(False, restarts=0, forgetful=True),
        }
        if not (strong and span.cycles):
            members["stationary"] = Stationary(period)
        points = int(span.usable().sum())
        if points <= _MOST_POINTS_FOR_ARIMA and not (strong and period > _LONGEST_ARIMA_PERIOD):
            members["arima"] = _arima(span, period, _LONGEST_ARIMA_PERIOD)
        elif points >= _POINTS_FOR_WINDOWS and strong:
            windowed = Windowed(period, 8 * self.hidden, (restarts + 2) // 3)
            needed = 1.5 * (windowed.window + span.horizon)
            if max(period, span.horizon) <= _MOST_WINDOW_STEPS and needed < points / len(span.y):
                members["windowed"] = windowed
        if not logged:
            return members
        # A logarithm's forecast is a median, which is far from the mean where changes are large.
        rough = (
            _change(span, period or span.horizon, span.y.clamp(min=1e-300).log()) > _SMALL_CHANGE
        )
        return {
            name: member if rough and name in ("anchored", "stationary") else Compressed(member)
            for name, member in members.items()
        }

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        rows = torch.arange(y.shape[1], device=y.device)
        return self._finish(self.model(self._guarded(y), past, future), y, rows)

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        return self._finish(self.model.forecast_at(self._guarded(y), past, future, rows), y, rows)

    def _guarded(self, y: Tensor) -> Tensor:
        return y if self.guard is None else y - self.guard(y)

    def _finish(self, forecasts: Tensor, y: Tensor, rows: Tensor) -> Tensor:
        if self.guard is not None:
            forecasts = forecasts + self.guard(y).index_select(1, rows)[..., None]
        if self.nights is not None:
            forecasts = self.nights(forecasts, y, rows)
        return forecasts

    def quantiles_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        return self.model.quantiles_at(y, past, future, rows)

    def memory(self) -> int:
        own = self.model.memory() + (0 if self.guard is None else self.guard.window - 1)
        return max(own, 0 if self.nights is None else self.nights.reach)

    def named_members(self) -> dict[str, Model]:
        return self.model.named_members() if self.notes else {}

    def extra_repr(self) -> str:
        return ", ".join(self.notes) or f"hidden={self.hidden}, restarts={self.restarts}"


def _arima(span: Span, period: int, longest: int) -> Model:
    """Return a low order or, for a calendar cycle up to `longest`, the airline model plus AR(1)."""
    enough = int(span.split()[0].mask(2 * period + 1)[..., -1].sum()) >= _ROWS_FOR_SEASONS
    if span.cycles and 1 < period <= longest and enough:
        return ARIMA((1, 1, 1), (0, 1, 1, period), covariates=False)
    return ARIMA(max_order=2, covariates=False)


def _is_strong(span: Span, period: int) -> bool:
    """Return whether the series' changes over half a period mostly repeat one period later."""
    if period < 2:
        return False
    half = period // 2
    swings = span.y - span.y.roll(half, 1)
    size = _change(span, half, span.y)
    return _change(span, period, swings, half) < 2**0.5 * _STRONG_CYCLE * size


def _change(span: Span, lag: int, values: Tensor, warmup: int = 0) -> float:
    """Return the mean size of the change over `lag` steps in values [B, T], in the median row."""
    usable = span.usable(warmup)
    known = usable[:, lag:] & usable[:, :-lag]
    sizes = torch.where(known, values[:, lag:] - values[:, :-lag], torch.nan).abs()
    return float(sizes.nanmean(1).nanmedian())
