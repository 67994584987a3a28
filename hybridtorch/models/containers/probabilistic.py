"""Quantiles for any model, as a part of it that gradients can train."""

import math

import torch
from torch import Tensor

from hybridtorch.core.inputs import Inputs
from hybridtorch.core.rows import spread_out
from hybridtorch.core.span import Span
from hybridtorch.layers.quantile_head import PROBABILITIES
from hybridtorch.models.base import Model, fit_model, span_outputs
from hybridtorch.models.containers.base import Wrapper
from hybridtorch.models.quantiles.cases import Cases
from hybridtorch.models.quantiles.errors import ErrorQuantiles

_MOST_ERRORS = 36_000


class Probabilistic(Wrapper):
    """A model, and small networks that lay quantiles around its forecasts.

    q[t, h] = model[t, h] + networks(the recent movement, the forecast's shape, the calendar)

    The pinball loss reaches the model's own weights through it, so any model can be trained on
    quantiles. A model that has quantiles already keeps those.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.errors: ErrorQuantiles | None = None
        self.calendar = 0

    def learn(self, span: Span, warm: bool) -> None:
        fit_model(self.model, span, warm)
        self.follow()
        if self.probabilities:
            return
        span.require(1, self.warmup)
        most = max(_MOST_ERRORS // (span.horizon * len(span.y)), 12)
        rows, self.calendar = spread_out(span.usable(self.warmup).any(0), most), span.calendar
        cases = self._cases(span.whole, rows, span_outputs(self.model, span, rows)[..., 0])
        weight = span.mask_at(rows, self.warmup).to(span.y)
        self.errors = ErrorQuantiles(cases, span.target[:, rows], weight, span)
        self.probabilities = list(PROBABILITIES)

    def _cases(self, x: Inputs, rows: Tensor, points: Tensor) -> Cases:
        count, calendar = x.y.shape[0], x.future[..., x.future.shape[2] - self.calendar :]
        ones = torch.ones_like(x.y[:, :1])
        units = torch.cat([0 * ones, ones, -math.inf * ones, math.inf * ones], 1)
        none = points[..., None][..., :0]
        return Cases(x.y, x.context.seen > 0, calendar, rows.expand(count, -1), points, none, units)

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        if self.errors is None:
            return self.model.outputs_at(x, rows, steps)
        points = self.model.outputs_at(x, rows, x.future.shape[1] - x.y.shape[1])
        cases = self._cases(x, rows, points[..., 0])
        quantiles = self.errors(cases, self.errors.at_origins(cases)).sort(-1)[0]
        return torch.cat([points, quantiles], -1)[:, :, :steps]

    def memory(self) -> int:
        return max(self.model.memory(), 0 if self.errors is None else self.errors.reach())
