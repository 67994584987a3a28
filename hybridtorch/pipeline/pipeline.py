"""A model with everything around it, from raw values to raw forecasts."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import fill_forward
from hybridtorch.evaluation.bands import Bands
from hybridtorch.models import Model
from hybridtorch.pipeline.blocks import Blocks
from hybridtorch.pipeline.calendar import Calendar
from hybridtorch.pipeline.covariates import Covariates


class Raw(NamedTuple):
    """A batch of series in the user's units. NaN marks a gap, but not in the first y.

    Attributes:
        y: [B, T].
        past: [B, T, P].
        future: [B, T + H, F].
        start: [B], the first row's position on the calendar.
        units: [B, 4]: the centre and spread that a shared model's series is standardised with,
            then the lower and upper bound.
        around: weather runs and neighbours, for a pipeline with `blocks`.
    """

    y: Tensor
    past: Tensor
    future: Tensor
    start: Tensor
    units: Tensor
    around: dict[str, Tensor] | None = None


class Pipeline(nn.Module):
    """Gap filling, covariates and calendar, then the model, then bounds and bands.

    Attributes:
        bands: None if they were not calibrated, and `no_bands` then says why.
        blocks: None unless the model reads weather runs, neighbours or the marks of gaps.
        notes: what fitting has to report besides the model's tree.
    """

    stored_defaults = {"blocks": None}  # noqa: RUF012

    def __init__(
        self,
        model: Model,
        horizon: int,
        calendar: Calendar,
        past: Sequence[bool],
        future: Sequence[bool],
    ) -> None:
        super().__init__()
        self.model, self.horizon, self.calendar = model, horizon, calendar
        self.past, self.future = Covariates(past), Covariates(future)
        self.blocks: Blocks | None = None
        self.bands: Bands | None = None
        self.no_bands = ""
        self.notes: list[str] = []

    def standardise(self, raw: Raw) -> Tensor:
        """Return y in the model's units, with its gaps."""
        return (raw.y - raw.units[:, :1]) / raw.units[:, 1:2]

    def inputs(self, raw: Raw) -> tuple[Tensor, Tensor, Tensor]:
        """Return the arguments of the model's `forward`."""
        harmonics = self.calendar(raw.start, raw.future.shape[1])
        y, past = fill_forward(self.standardise(raw)), self.past(raw.past)
        if self.blocks is None:
            return y, past, torch.cat([self.future(raw.future), harmonics], -1)
        around = raw.around
        assert around is not None
        past = torch.cat([past, self.blocks.past(y, raw.y.isfinite(), around)], -1)
        future = [self.future(site) for site in self.blocks.future(raw.future, around).unbind(2)]
        return y, past, torch.cat([torch.cat(future, -1), harmonics], -1)

    def restore(self, forecasts: Tensor, raw: Raw) -> Tensor:
        """Map the model's forecasts [B, T, H] to the user's units and bounds."""
        centre, spread, lower, upper = raw.units[:, :, None, None].unbind(1)
        return torch.minimum(torch.maximum(forecasts * spread + centre, lower), upper)

    def bounded(self, forecasts: Tensor, raw: Raw) -> Tensor:
        """Hold the model's forecasts within the bounds, in the model's units."""
        return (self.restore(forecasts, raw) - raw.units[:, :1, None]) / raw.units[:, 1:2, None]

    def harmonics(self, future: Tensor, rows: int) -> Tensor:
        """Return the calendar columns of the model's `future` at each origin."""
        return future[:, :rows, future.shape[2] - 2 * self.calendar.frequencies.shape[0] :]

    def forward(self, raw: Raw, levels: list[float]) -> Tensor:
        """Return [B, T, H, 1 + 2L]: the forecast, then the lower and upper edge of each level."""
        y, past, future = self.inputs(raw)
        forecasts = self.model(y, past, future)
        columns = [self.restore(forecasts, raw)]
        if self.bands is not None:  # noqa: SIM102 - TorchScript drops this branch only on its own
            if len(levels) > 0:
                centre, calendar = self.bounded(forecasts, raw), self.harmonics(future, y.shape[1])
                below, above = self.bands(y, raw.y.isfinite(), calendar, centre)
                for level in levels:
                    reach = self.bands.quantile(level)
                    columns.append(self.restore(centre - reach * below, raw))
                    columns.append(self.restore(centre + reach * above, raw))
        return torch.stack(columns, -1)

    def point_memory(self) -> int:
        """Return how many trailing points determine the last forecast, without its bands."""
        own = max(self.model.memory(), self.model.warmup + 1)
        return own + (0 if self.blocks is None else self.blocks.terms)

    def memory(self) -> int:
        """Return how many trailing points determine the last row."""
        return self.point_memory() + (0 if self.bands is None else self.bands.terms + 1)
