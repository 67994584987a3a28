"""The model behind the preset `auto`: it composes a hybrid to suit the training span."""

import torch
from torch import Tensor

from hybridtorch.models.base import Model
from hybridtorch.storage.legacy.stored import Stored


class Automatic(Stored, Model):
    """Regressions and networks in units that follow the series, weighted by lead on validation.

    A stationary model steadies the far steps, unless a calendar cycle is strong. A short series
    adds ARIMA, and one with under 40 training rows gets ARIMA alone. Future covariates, weather
    runs and neighbours go to containers around it.
    """

    takes_blocks = True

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
