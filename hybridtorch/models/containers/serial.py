"""Containers in which one model works on the output of another."""

from dataclasses import replace

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import delay, lagged
from hybridtorch.core.inputs import Inputs, from_row, with_past, with_series
from hybridtorch.core.rows import first_needed, spread_out
from hybridtorch.core.span import Span
from hybridtorch.errors import check_choice, check_count
from hybridtorch.models.base import Model, fit_model, span_outputs
from hybridtorch.models.containers.base import Container, every_row


def one_step_errors(y: Tensor, forecasts: Tensor, warmup: int) -> Tensor:
    """Return y[t] minus its forecast from t - 1, as [B, T]; 0 within the model's warm-up."""
    ready = torch.arange(y.shape[1], device=y.device) > warmup
    return torch.where(ready, y - delay(forecasts[..., 0], 1), 0)


class Residual(Container):
    """A base model, plus a forecast of its errors:  ŷ = base(y) + corrector(e).

    e[t] is the base's one-step error. A direct corrector learns the base's error at each step of
    the horizon; a recursive one continues the series e. The quantiles are the corrector's, or else
    the base's, each moved by the other's forecast. The base's narrow as far as the corrector
    lowers the errors of that step.

    Args:
        sees: the series that the corrector is given: "errors", or "series" for y itself, which
            needs a direct corrector.

    Reference:
        Zhang (2003), Time series forecasting using a hybrid ARIMA and neural network model.
    """

    def __init__(self, base: Model, corrector: Model, sees: str = "errors") -> None:
        super().__init__()
        check_choice("sees", sees, ["errors", "series"])
        self.base, self.corrector = self.adopt(base), self.adopt(corrector)
        self.sees, self.skips_gaps = sees, False

    def learn(self, span: Span, warm: bool) -> None:
        fit_model(self.base, span, warm)
        # A base that reads the weather does not follow the values that fill a gap.
        self.skips_gaps = bool(self.base.needs().context)
        lost, seen = self.base.warmup + (self.sees == "errors"), span.y
        if self.sees == "errors":
            with torch.no_grad():
                seen = torch.cat([self._errors(x, 0) for _, x in span.batches()])
        inner = span.with_series(seen, lost)
        if self.corrector.needs().step_errors:
            forecasts = span_outputs(self.base, span, every_row(span))[..., 0]
            inner = replace(inner, target=span.target - forecasts)
        fit_model(self.corrector, inner, warm)
        self.warmup = lost + self.corrector.warmup
        self.probabilities = list(self.corrector.probabilities or self.base.probabilities)
        if self.base.probabilities and not self.corrector.probabilities:
            self._fit_narrowing(span)

    def _fit_narrowing(self, span: Span) -> None:
        self.narrowing: Tensor = nn.Buffer(span.y.new_ones(span.horizon, 1))
        most = max(20_000 // span.horizon // len(span.y), 4)
        rows = spread_out(span.origins(self.warmup).any(0), most)
        mask, target = span.mask_at(rows, self.warmup), span.target[:, rows]
        errors = (span_outputs(each, span, rows)[..., 0] - target for each in (self, self.base))
        left, whole = (torch.where(mask, each, 0).abs().sum((0, 1)) for each in errors)
        self.narrowing[:, 0] = (left / whole).nan_to_num(1.0).clamp(max=1)

    def _errors(self, x: Inputs, first: int) -> Tensor:
        """Return e [B, T - first], from the row `first` on."""
        rows = torch.arange(first, x.y.shape[1], device=x.y.device)
        forecasts = self.base.outputs_at(x, rows, 1)[..., 0]
        errors = one_step_errors(x.y[:, first:], forecasts, max(self.base.warmup - first, 0))
        return errors * x.context.seen[:, first:] if self.skips_gaps else errors

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        first, seen = 0, x
        if self.sees == "errors":
            first = first_needed(rows, self.corrector.known_memory() + 1, x.y.shape[1])
            seen = with_series(from_row(x, first), self._errors(x, first))
        base = self.base.outputs_at(x, rows, steps)
        correction = self.corrector.outputs_at(seen, rows - first, steps)
        if hasattr(self, "narrowing"):
            base = base[..., :1] + (base - base[..., :1]) * self.narrowing[:steps]
        return (base[..., :1] if correction.shape[3] > 1 else base) + correction

    def memory(self) -> int:
        if self.sees == "series":
            return max(self.base.memory(), self.corrector.memory())
        return self.base.memory() + self.corrector.memory()

    def named_members(self) -> dict[str, Model]:
        return {"base": self.base, "corrector": self.corrector}


class Stacked(Container):
    """A learner that also sees a base model's forecasts and its latest one-step errors.

    ŷ = learner(y, past + [base(y), e[t], ..., e[t - error_lags + 1]])

    They reach it as past covariates, so it should use the direct strategy.

    Reference:
        Khashei & Bijari (2011), A novel hybridization of artificial neural networks and ARIMA
        models for time series forecasting.
    """

    def __init__(self, base: Model, learner: Model, error_lags: int = 2) -> None:
        super().__init__()
        self.base, self.learner = self.adopt(base), self.adopt(learner)
        self.error_lags = check_count("error_lags", error_lags, 0)

    def learn(self, span: Span, warm: bool) -> None:
        fit_model(self.base, span, warm)
        lost = self.base.warmup + self.error_lags
        if self.error_lags > span.y.shape[1]:
            span.require(1, lost)
        with torch.no_grad():
            extra = self._inputs(span.whole)
        fit_model(self.learner, span.with_inputs(extra, lost), warm)
        self.warmup = lost + self.learner.warmup
        self.probabilities = list(self.learner.probabilities)

    def _inputs(self, x: Inputs) -> Tensor:
        rows = torch.arange(x.y.shape[1], device=x.y.device)
        forecasts = self.base.outputs_at(x, rows, x.future.shape[1] - x.y.shape[1])[..., 0]
        errors = one_step_errors(x.y, forecasts, self.base.warmup)
        return torch.cat([forecasts, lagged(errors, self.error_lags)], -1)

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        return self.learner.outputs_at(with_past(x, self._inputs(x)), rows, steps)

    def memory(self) -> int:
        return self.base.memory() + self.error_lags + self.learner.memory()

    def named_members(self) -> dict[str, Model]:
        return {"base": self.base, "learner": self.learner}

    def extra_repr(self) -> str:
        return f"error_lags={self.error_lags}"
