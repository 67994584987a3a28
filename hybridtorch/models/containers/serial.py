"""Containers in which one model works on the output of another."""

from dataclasses import replace

import torch
from torch import Tensor

from hybridtorch.core.filters import delay, lagged
from hybridtorch.core.span import Span
from hybridtorch.errors import check_choice, check_count
from hybridtorch.models.base import Model, adopt


def one_step_errors(y: Tensor, forecasts: Tensor, warmup: int) -> Tensor:
    """Return y[t] minus its forecast from t - 1, as [B, T]; 0 within the model's warm-up."""
    ready = torch.arange(y.shape[1], device=y.device) > warmup
    return torch.where(ready, y - delay(forecasts[..., 0], 1), 0)


class Residual(Model):
    """A base model, plus a forecast of its errors:  ŷ = base(y) + corrector(e).

    e[t] is the base's one-step error. A direct corrector learns the base's error at each step of
    the horizon; a recursive one continues the series e.

    Args:
        sees: the series that the corrector is given: "errors", or "series" for y itself, which
            needs a direct corrector.

    Reference:
        Zhang (2003), Time series forecasting using a hybrid ARIMA and neural network model.
    """

    def __init__(self, base: Model, corrector: Model, sees: str = "errors") -> None:
        super().__init__()
        check_choice("sees", sees, ["errors", "series"])
        self.base, self.corrector = adopt(self, base), adopt(self, corrector)
        self.sees = sees

    def fit(self, span: Span) -> None:
        self.base.fit(span)
        with torch.no_grad():
            forecasts = self.base(*span.inputs)
        lost = self.base.warmup + (self.sees == "errors")
        inner = span.with_series(self._seen(span.y, forecasts), lost)
        self.corrector.fit(replace(inner, target=span.target - forecasts))
        self.warmup = lost + self.corrector.warmup

    def _seen(self, y: Tensor, forecasts: Tensor) -> Tensor:
        return one_step_errors(y, forecasts, self.base.warmup) if self.sees == "errors" else y

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        forecasts = self.base(y, past, future)
        return forecasts + self.corrector(self._seen(y, forecasts), past, future)

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        if self.sees == "series":
            seen, base = y, self.base.forecast_at(y, past, future, rows)
        else:
            forecasts = self.base(y, past, future)
            seen, base = self._seen(y, forecasts), forecasts.index_select(1, rows)
        return base + self.corrector.forecast_at(seen, past, future, rows)

    def memory(self) -> int:
        if self.sees == "series":
            return max(self.base.memory(), self.corrector.memory())
        return self.base.memory() + self.corrector.memory()

    def named_members(self) -> dict[str, Model]:
        return {"base": self.base, "corrector": self.corrector}


class Stacked(Model):
    """A learner that also sees a base model's forecasts and its latest one-step errors.

    ŷ = learner(y, past + [base(y), e[t], ..., e[t - error_lags + 1]])

    They reach it as past covariates, so it should use the direct strategy.

    Reference:
        Khashei & Bijari (2011), A novel hybridization of artificial neural networks and ARIMA
        models for time series forecasting.
    """

    def __init__(self, base: Model, learner: Model, error_lags: int = 2) -> None:
        super().__init__()
        self.base, self.learner = adopt(self, base), adopt(self, learner)
        self.error_lags = check_count("error_lags", error_lags, 0)

    def fit(self, span: Span) -> None:
        self.base.fit(span)
        lost = self.base.warmup + self.error_lags
        if self.error_lags > span.y.shape[1]:
            span.require(1, lost)
        with torch.no_grad():
            extra = self._inputs(*span.inputs)
        self.learner.fit(span.with_inputs(extra, lost))
        self.warmup = lost + self.learner.warmup

    def _inputs(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        forecasts = self.base(y, past, future)
        errors = one_step_errors(y, forecasts, self.base.warmup)
        return torch.cat([forecasts, lagged(errors, self.error_lags)], -1)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.learner(y, torch.cat([past, self._inputs(y, past, future)], -1), future)

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        past = torch.cat([past, self._inputs(y, past, future)], -1)
        return self.learner.forecast_at(y, past, future, rows)

    def memory(self) -> int:
        return self.base.memory() + self.error_lags + self.learner.memory()

    def named_members(self) -> dict[str, Model]:
        return {"base": self.base, "learner": self.learner}

    def extra_repr(self) -> str:
        return f"error_lags={self.error_lags}"
