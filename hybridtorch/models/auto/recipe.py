"""The model behind the preset `auto`: it composes a hybrid to suit the training span."""

import torch
from torch import Tensor

from hybridtorch.core.losses import masked_loss
from hybridtorch.core.scaling import reciprocal
from hybridtorch.core.span import Span
from hybridtorch.errors import check_count
from hybridtorch.models.arima import ARIMA
from hybridtorch.models.auto.level_guard import FEWEST_POINTS, LevelGuard
from hybridtorch.models.auto.summarised import Summarised
from hybridtorch.models.base import Model
from hybridtorch.models.containers.parallel import Parallel
from hybridtorch.models.containers.serial import Residual
from hybridtorch.models.containers.transformed import Transformed
from hybridtorch.models.regression.autoregression import Autoregression
from hybridtorch.models.regression.lssvm import LSSVM
from hybridtorch.models.regression.network import Network, SoftClip
from hybridtorch.models.regression.ridge import Ridge
from hybridtorch.models.weather import informed

_ROWS_FOR_RIDGE = 40
_ROWS_FOR_NETWORKS = 150
_GAIN_FOR_TRANSFORM = 0.03


class Automatic(Model):
    """ARIMA and a ridge regression, corrected by networks and an LS-SVM, then weighted.

    With under 150 training rows nothing is corrected, and with under 40 it is ARIMA alone.
    Future covariates, weather runs and neighbours go to containers around it.
    """

    takes_blocks = True

    def __init__(self, hidden: int = 32, restarts: int = 6) -> None:
        super().__init__()
        self.hidden = check_count("hidden", hidden)
        self.restarts = check_count("restarts", restarts)
        self.wants_calendar = True
        self.notes: list[str] = []
        self.guard: LevelGuard | None = None

    def fit(self, span: Span) -> None:
        own = Automatic(self.hidden, self.restarts)
        wrapped = informed(own, span, optional=True)
        self.notes = [] if wrapped is own else ["with outside information"]
        self.model = self._compose(span) if wrapped is own else wrapped
        self.model.fit(span)
        self.warmup, self.probabilities = self.model.warmup, self.model.probabilities
        # A differenced ARIMA follows a new level by itself, and future covariates may explain one.
        differenced = any(arima.fitted_order[1] for arima in self._arimas())
        short = int(span.usable().sum(1).max()) < FEWEST_POINTS
        unguarded = differenced or short or wrapped is not own
        self.guard = None if unguarded else LevelGuard(span)

    def _arimas(self) -> list[ARIMA]:
        return [module for module in self.modules() if isinstance(module, ARIMA)]

    def _compose(self, span: Span) -> Model:
        # Rows whose every step can be learnt from, less those that validation needs on top.
        rows = int(span.mask()[..., -1].sum()) - 3 * (span.horizon - 1)
        if rows < _ROWS_FOR_RIDGE:
            self.notes = ["a short series: ARIMA alone"]
            return ARIMA(max_order=2, covariates=False)
        # Without a calendar, only the lags can carry a cycle.
        changes = 4 if span.cycles else min(rows // 15, 10)
        arima: Model = ARIMA(max_order=2, covariates=False)
        ridge: Model = Ridge(lags=1, relative=True)
        transform = _helpful_transform(span, changes + 1)
        self.notes = [f"{transform or 'no'} transform"]
        if transform:
            arima = Transformed(arima, transform)
        members = {"arima": arima, "ridge": ridge}
        if rows < _ROWS_FOR_NETWORKS:
            self.notes.append("too short for networks")
        else:
            networks = Autoregression(self._networks(noise=0.5), lags=1)
            members = {name: Residual(base, networks, "series") for name, base in members.items()}
            kernel = LSSVM(lags=1, gamma=0.1, strategy="direct", exact_rows=256)
            members["kernel"] = Residual(ridge, kernel, "series")
        return Summarised(Parallel(members, "convex"), changes)

    def _networks(self, noise: float) -> Network:
        return Network(
            self.hidden,
            self.restarts,
            "adam",
            iterations=40,
            activation="relu",
            learning_rate=0.02,
            weight_decay=0.1,
            front=SoftClip(),
            noise=noise,
            stopping="ensemble",
        )

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        if self.guard is None:
            return self.model(y, past, future)
        shift = self.guard(y)
        return self.model(y - shift, past, future) + shift[..., None]

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        if self.guard is None:
            return self.model.forecast_at(y, past, future, rows)
        shift = self.guard(y)
        forecasts = self.model.forecast_at(y - shift, past, future, rows)
        return forecasts + shift.index_select(1, rows)[..., None]

    def quantiles_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        return self.model.quantiles_at(y, past, future, rows)

    def memory(self) -> int:
        return self.model.memory() + (0 if self.guard is None else self.guard.window - 1)

    def named_members(self) -> dict[str, Model]:
        return self.model.named_members() if self.notes else {}

    def extra_repr(self) -> str:
        return ", ".join(self.notes) or f"hidden={self.hidden}, restarts={self.restarts}"


def _helpful_transform(span: Span, lags: int) -> str | None:
    """Return the transform under which a quick linear model is clearly better on validation."""
    lowest = span.y[span.usable()].min()
    plain = Span.of(span.y, span.horizon, observed=span.observed, start=span.start)
    head, held_out = plain.split()
    scored = plain.mask(lags) & held_out
    if lowest < 0 or not scored.any():
        return None
    unit = reciprocal(span.y[span.usable()].std())
    losses: dict[str | None, float] = {}
    for transform in [None, "sqrt", "log"][: 3 if lowest > 0 else 2]:
        probe = Transformed(Ridge(lags), transform) if transform else Ridge(lags)
        probe.fit(head)
        with torch.no_grad():
            error = (probe(*plain.inputs) - plain.target) * unit
        losses[transform] = float(masked_loss(error, scored, span.loss).nan_to_num(torch.inf))
    losses[None] *= 1 - _GAIN_FOR_TRANSFORM
    return min(losses, key=losses.__getitem__)
