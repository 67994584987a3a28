"""The container that turns future covariates into the value they point to."""

from dataclasses import replace

import torch
from torch import Tensor

from hybridtorch.core.filters import lagged, settling_mean
from hybridtorch.core.scaling import Scaler
from hybridtorch.core.span import Span
from hybridtorch.errors import check_count
from hybridtorch.models.base import Model, adopt
from hybridtorch.models.regression.base import Regressor, Rows

_MOST_RAW_INPUTS = 64
_TERMS = 64


class Explained(Model):
    """A model that also sees a curve fitted to the future covariates:  g[s] ≈ y[s].

    g[s] = curve(future[s], ..., future[s - lags + 1])

    For weather forecasts and wind power, g is the farm's power curve. One curve serves every step
    of the horizon, so it learns from H times the data that a direct model would. The model gets g
    as a future covariate, and the recent values of y - g as past ones. It keeps the raw
    covariates too, unless their number times the horizon is above 64.

    Reference:
        Glahn & Lowry (1972), The use of model output statistics in objective weather forecasting.
    """

    def __init__(self, curve: Regressor, model: Model, lags: int = 3) -> None:
        super().__init__()
        self.curve, self.model = curve, adopt(self, model)
        self.lags = check_count("lags", lags)
        self.own, self.dropped = 0, 0
        self.inputs, self.outputs = Scaler(), Scaler()

    def fit(self, span: Span) -> None:
        self.own = span.future.shape[2] - span.calendar
        self.dropped = self.own if self.own * span.horizon > _MOST_RAW_INPUTS else 0
        lost = self.lags - 1
        span.require(5, lost)
        usable = span.usable(lost)
        x, y = self._drivers(span.future)[:, : span.y.shape[1]][usable], span.y[usable][:, None]
        self.inputs.fit(x)
        self.outputs.fit(y)
        known = torch.ones_like(y, dtype=torch.bool)
        self.curve.fit(
            Rows(self.inputs(x), self.outputs(y), known, span.loss, span.validation, span.trainer)
        )
        with torch.no_grad():
            past, future = self._covariates(*span.inputs)
        self.model.fit(replace(span, past=past, future=future, start=span.start + lost))
        self.warmup = lost + self.model.warmup

    def _drivers(self, future: Tensor) -> Tensor:
        own = lagged(future[..., : self.own], self.lags).flatten(2)
        return torch.cat([own, future[..., self.own :]], -1)

    def _covariates(self, y: Tensor, past: Tensor, future: Tensor) -> tuple[Tensor, Tensor]:
        curve = self.outputs.restore(self.curve(self.inputs(self._drivers(future))))
        miss = y[..., None] - curve[:, : y.shape[1]]
        decay = torch.tensor([70, 95], dtype=y.dtype, device=y.device) / 100  # exact when scripted
        past = torch.cat([past, miss, settling_mean(miss, decay, self._terms())], -1)
        return past, torch.cat([curve, future[..., self.dropped :]], -1)

    def _terms(self, terms: int = _TERMS) -> int:
        return terms

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        past, future = self._covariates(y, past, future)
        return self.model(y, past, future)

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        past, future = self._covariates(y, past, future)
        return self.model.forecast_at(y, past, future, rows)

    def memory(self) -> int:
        return self.lags + _TERMS + self.model.memory()

    def named_members(self) -> dict[str, Model]:
        return self.model.named_members()

    def extra_repr(self) -> str:
        return f"lags={self.lags}"
