"""The container that turns future covariates into the value they point to."""

from dataclasses import replace
from typing import TYPE_CHECKING

import torch
from torch import Tensor

from hybridtorch.core.filters import lagged, settling_mean
from hybridtorch.core.inputs import Inputs
from hybridtorch.core.scaling import Scaler
from hybridtorch.core.span import Span
from hybridtorch.errors import check_count
from hybridtorch.models.base import Model, fit_model
from hybridtorch.models.containers.base import Wrapper
from hybridtorch.models.regression.base import Regressor, Rows, fit_regressor

_MOST_RAW_INPUTS = 64
_TERMS = 64


class Explained(Wrapper):
    """A model that also sees a curve fitted to the future covariates:  g[s] ≈ y[s].

    g[s] = curve(future[s], ..., future[s - lags + 1])

    For weather forecasts and wind power, g is the farm's power curve. One curve serves every step
    of the horizon, so it learns from H times the data that a direct model would. The model gets g
    as a future covariate, and the recent values of y - g as past ones. It keeps the raw
    covariates too, unless their number times the horizon is above 64.

    Reference:
        Glahn & Lowry (1972), The use of model output statistics in objective weather forecasting.
    """

    if TYPE_CHECKING:
        curve: Regressor

    def __init__(self, curve: Regressor, model: Model, lags: int = 3) -> None:
        super().__init__(model, curve=curve)
        self.lags = check_count("lags", lags)
        self.own, self.dropped = 0, 0
        self.inputs, self.outputs = Scaler(), Scaler()

    def learn(self, span: Span, warm: bool) -> None:
        self.own = span.future.shape[2] - span.calendar
        self.dropped = self.own if self.own * span.horizon > _MOST_RAW_INPUTS else 0
        lost = self.lags - 1
        span.require(5, lost)
        usable = span.usable(lost)
        x, y = self._drivers(span.future)[:, : span.y.shape[1]][usable], span.y[usable][:, None]
        if not warm:
            self.inputs.fit(x)
            self.outputs.fit(y)
        known = torch.ones_like(y, dtype=torch.bool)
        fit_regressor(self.curve, Rows.of(span, self.inputs(x), self.outputs(y), known), warm)
        with torch.no_grad():
            past, future = self._covariates(*span.inputs)
        inner = replace(span, past=past, future=future, start=span.start + lost)
        fit_model(self.model, inner, warm)
        self.follow(lost)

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

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        past, future = self._covariates(x.y, x.past, x.future)
        return self.model.outputs_at(Inputs(x.y, past, future, x.context), rows, steps)

    def memory(self) -> int:
        return self.lags + _TERMS + self.model.memory()

    def extra_repr(self) -> str:
        return f"lags={self.lags}"
