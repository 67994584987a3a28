"""The container that corrects a model's forecasts with what other series have just measured."""

import torch
from torch import Tensor

from hybridtorch.core.filters import settling_mean
from hybridtorch.core.rows import first_needed
from hybridtorch.models.base import Model
from hybridtorch.models.direct.informants import describe
from hybridtorch.storage.legacy.stored import Stored


class Neighbours(Stored, Model):
    """A model whose errors are forecast from the latest values of other series.

    f[t, h] = model[t, h] + regression(x[t])_h

    x holds each series' value and its fading means over 2, 5 and 20 steps. A neighbour whose
    changes come k steps before those of y also gives its values from k - H to k + 1 steps ago.
    Which one lies upwind changes with the weather, so the regression is `Situated`.

    Cross-validation sets its penalties, so unrelated series are left without a say.
    """

    def _values(self, y: Tensor, past: Tensor) -> Tensor:
        both = torch.cat([y[..., None], past.index_select(-1, self.columns)], -1)
        return self.values(both).clamp(-8, 8)

    def _inputs(
        self, y: Tensor, past: Tensor, future: Tensor, base: Tensor, rows: Tensor
    ) -> Tensor:
        """Return [B, R, D]: the values, their three means, the delayed values, and the rest."""
        values = self._values(y, past)
        decays = 1 - 1 / torch.tensor([[2], [5], [20]], dtype=y.dtype, device=y.device)
        means = [settling_mean(values, decay, self.terms)[:, rows] for decay in decays.unbind()]
        places = (rows[:, None] - self.taps[:, 1]).clamp(min=0) * values.shape[2] + self.taps[:, 0]
        calendar = future[:, rows + 1][..., future.shape[2] - self.calendar :]
        rest = [values.flatten(1)[:, places], base.index_select(-1, self.picks), calendar]
        return torch.cat([values[:, rows], torch.cat(means, -1), torch.cat(rest, -1)], -1)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.forecast_at(y, past, future, torch.arange(y.shape[1], device=y.device))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        base = self.model.forecast_at(y, past[..., : self.shown], future, rows)
        first = first_needed(rows, self.terms)
        x = self._inputs(y[:, first:], past[:, first:], future[:, first:], base, rows - first)
        return base + self.outputs.restore(self.regression(self.inputs(x).clamp(-10, 10)))

    def memory(self) -> int:
        return max(self.terms, self.model.memory())

    def extra_repr(self) -> str:
        return "\n".join(["", *describe("values", self.informants, self.lags)])
