"""A regressor on lags and covariates, as a forecasting model."""

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import ahead, delay, lagged
from hybridtorch.core.inputs import Inputs
from hybridtorch.core.rows import pick
from hybridtorch.core.scaling import Scaler
from hybridtorch.core.sizes import check_size
from hybridtorch.core.span import Span
from hybridtorch.errors import check_choice, check_count
from hybridtorch.models.base import Rowwise
from hybridtorch.models.regression.base import Regressor, Rows, fit_regressor

_FEWEST_ROWS = 5


class Autoregression(Rowwise):
    """Forecasts by a regressor on the latest values and the covariates.

    ŷ[t + h] = f_h(y[t], ..., y[t - lags + 1], past[t], future[t + 1 ... t + H])

    Inputs and targets are standardised inside, with the training span's statistics.

    Args:
        regressor: f. A plain module from [N, inputs] to [N, outputs] is trained by gradients.
        lags: how many values of the series it sees.
        strategy: "direct" learns one output per step. "recursive" learns one step and feeds its
            forecasts back; past covariates are then lagged by the whole horizon, since their
            later values are not known.
        past_lags: how many values of each past covariate it sees.
        relative: learn the change from the last value, not the level.
    """

    def __init__(
        self,
        regressor: Regressor | nn.Module,
        lags: int = 4,
        strategy: str = "direct",
        past_lags: int = 1,
        relative: bool = False,
    ) -> None:
        super().__init__()
        self.regressor = regressor
        self.lags, self.past_lags = lags, past_lags
        self.strategy, self.relative = strategy, relative
        self.horizon, self.calendar = 0, 0
        self.inputs, self.outputs = Scaler(), Scaler()
        self._check()

    def _check(self) -> None:
        check_count("lags", self.lags, 0 if self.strategy == "direct" else 1)
        check_count("past_lags", self.past_lags)
        check_choice("strategy", self.strategy, ["direct", "recursive"])

    def fit(self, span: Span) -> None:
        self._check()
        self.horizon, self.calendar = span.horizon, span.calendar
        recursive = self.strategy == "recursive"
        covariate_lags = (
            self.past_lags + recursive * (span.horizon - 1) if span.past.shape[2] else 0
        )
        self.warmup = max(self.lags, covariate_lags, 1) - 1
        span.require(_FEWEST_ROWS, self.warmup)
        inputs = self.lags + self.past_lags * span.past.shape[2]
        check_size(3 * span.y.numel() * inputs, span.y, lags=self.lags)
        rows = self.training_rows(span, fit_scalers=True)
        fit_regressor(self.regressor, rows, False)

    def refit(self, span: Span) -> None:
        span.require(_FEWEST_ROWS, self.warmup)
        fit_regressor(self.regressor, self.training_rows(span), True)

    def training_rows(self, span: Span, fit_scalers: bool = False) -> Rows:
        """Return the standardised rows that the regressor learns from."""
        steps = 1 if self.strategy == "recursive" else self.horizon
        mask = span.mask(self.warmup)[..., :steps]
        keep = span.in_time_order(mask.any(-1))
        x = self.features(*span.inputs)[keep]
        target = span.target[..., :steps] - span.y[..., None] * self.relative
        target, mask = target[keep], mask[keep]
        if fit_scalers:
            self.inputs.fit(x)
            self.outputs.fit(target, mask)
        scaled = torch.where(mask, self.outputs(target), 0)
        return Rows.of(span, self.inputs(x), scaled, mask)

    def features(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        """Return the raw inputs [B, T, D]; for the recursive strategy, those of step 1."""
        if self.strategy == "recursive":
            return torch.cat([lagged(y, self.lags), self.covariates_at(0, past, future)], -1)
        own = future.shape[2] - self.calendar
        inputs = [
            lagged(y, self.lags),
            lagged(past, self.past_lags).flatten(2),
            ahead(future[..., :own], self.horizon).flatten(2),
            # The harmonics at one step fix those at all the others.
            future[:, 1 : y.shape[1] + 1, own:],
        ]
        return torch.cat(inputs, -1)

    def covariates_at(self, step: int, past: Tensor, future: Tensor) -> Tensor:
        """Return the covariates [B, T, K] that the recursive strategy sees at `step`, from 0."""
        old = lagged(delay(past, self.horizon - 1 - step, True), self.past_lags).flatten(2)
        return torch.cat([old, future[:, 1 + step : 1 + step + past.shape[1]]], -1)

    def _predict(self, x: Tensor, last: Tensor) -> Tensor:
        output = self.regressor(self.inputs(x).flatten(0, 1)).to(x.dtype)
        output = self.outputs.restore(output.unflatten(0, x.shape[:2]))
        return output + last if self.relative else output

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        return self._forecasts(x.y, x.past, x.future, rows, steps)[:, :, :steps, None]

    def _forecasts(
        self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor, count: int
    ) -> Tensor:
        if self.strategy == "direct":
            x = pick(self.features(y, past, future), rows)
            return self._predict(x, pick(y, rows)[..., None])
        window = pick(lagged(y, self.lags), rows)
        steps: list[Tensor] = []
        for step in range(count):
            x = torch.cat([window, pick(self.covariates_at(step, past, future), rows)], -1)
            steps.append(self._predict(x, window[..., :1]))
            window = torch.cat([steps[-1], window[..., :-1]], -1)
        return torch.cat(steps, -1)

    def memory(self) -> int:
        return self.warmup + 1

    def extra_repr(self) -> str:
        return f"lags={self.lags}, {self.strategy}" + (", on changes" if self.relative else "")
