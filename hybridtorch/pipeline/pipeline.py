"""A model with everything around it, from raw values to raw forecasts."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import fill_forward
from hybridtorch.core.rows import rows_of
from hybridtorch.errors import FitError
from hybridtorch.models import Model
from hybridtorch.pipeline.blocks import Blocks
from hybridtorch.pipeline.calendar import Calendar
from hybridtorch.pipeline.covariates import Covariates
from hybridtorch.pipeline.gaps import filled
from hybridtorch.pipeline.quantiles import Cases, Quantiles
from hybridtorch.pipeline.quantiles.cases import with_own
from hybridtorch.pipeline.quantiles.first_format import Bands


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
    """Gap filling, covariates and calendar, then the model, then bounds and quantiles.

    Attributes:
        quantiles: None if they were not calibrated, and `no_bands` then says why.
        bands: what a model from a file of format 1 has in their place.
        blocks: None unless the model reads weather runs, neighbours or the marks of gaps.
        keeps_zero: whether a shared model's series are left uncentred for the model's sake.
        fill_period: the cycle that a gap in y follows; 0 to hold the last value.
        notes: what fitting has to report besides the model's tree.
    """

    stored_defaults = {"blocks": None, "quantiles": None, "keeps_zero": False, "fill_period": 0}  # noqa: RUF012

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
        self.quantiles: Quantiles | None = None
        self.bands: Bands | None = None
        self.no_bands, self.keeps_zero, self.fill_period = "", False, 0
        self.notes: list[str] = []

    def standardise(self, raw: Raw) -> Tensor:
        """Return y in the model's units, with its gaps."""
        return (raw.y - raw.units[:, :1]) / raw.units[:, 1:2]

    def inputs(self, raw: Raw) -> tuple[Tensor, Tensor, Tensor]:
        """Return the arguments of the model's `forward`."""
        harmonics = self.calendar(raw.start, raw.future.shape[1])
        y, past = filled(self.standardise(raw), self.fill_period), self.past(raw.past)
        if self.blocks is None:
            return y, past, torch.cat([self.future(raw.future), harmonics], -1)
        around = raw.around
        assert around is not None
        past = torch.cat([past, self.blocks.past(y, raw.y.isfinite(), around)], -1)
        future = [self.future(site) for site in self.blocks.future(raw.future, around).unbind(2)]
        return y, past, torch.cat([torch.cat(future, -1), harmonics], -1)

    def restore(self, forecasts: Tensor, raw: Raw) -> Tensor:
        """Map the model's forecasts [B, T, H] to the user's units and bounds."""
        if not torch.jit.is_scripting():
            self._check_shape(forecasts)
        centre, spread, lower, upper = raw.units[:, :, None, None].unbind(1)
        return torch.minimum(torch.maximum(forecasts * spread + centre, lower), upper)

    @torch.jit.unused
    def _check_shape(self, forecasts: Tensor) -> None:
        if forecasts.dim() != 3 or forecasts.shape[2] != self.horizon:
            raise FitError(
                f"The model returned the shape {list(forecasts.shape)}, not [batch, time, horizon] "
                f"with horizon={self.horizon}. Correct its `forward`."
            )

    def unscaled(self, quantiles: Tensor, raw: Raw) -> Tensor:
        """Map the model's own quantiles [B, R, H, K] to the user's units."""
        return quantiles * raw.units[:, 1, None, None, None] + raw.units[:, 0, None, None, None]

    def cases(self, raw: Raw, future: Tensor, rows: Tensor, forecasts: Tensor) -> Cases:
        """Describe the model's forecasts from the rows [R] or [B, R] to the quantile layer."""
        calendar = future[..., future.shape[2] - 2 * self.calendar.frequencies.shape[0] :]
        points, rows = self.restore(forecasts, raw), rows.expand(forecasts.shape[0], -1)
        y, none = raw.y, points[..., None][..., :0]
        return Cases(fill_forward(y), y.isfinite(), calendar, rows, points, none, raw.units)

    def forward(self, raw: Raw, probabilities: list[float], rows: Tensor | None = None) -> Tensor:
        """Return [B, R, H, 1 + Q]: the forecast, then its quantile at each probability.

        `rows` are the origins: by default all. If they are rising and the same for each series,
        [R], the model is asked only for them and for those that the quantiles look back to. They
        may also be each series' own, [B, R].
        """
        y, past, future = self.inputs(raw)
        if self.bands is not None:  # noqa: SIM102 - TorchScript drops this branch only on its own
            if len(probabilities) > 0:
                forecasts = self.model(y, past, future)
                points = self.restore(forecasts, raw)
                centre = (points - raw.units[:, :1, None]) / raw.units[:, 1:2, None]
                harmonics = 2 * self.calendar.frequencies.shape[0]
                calendar = future[:, : y.shape[1], future.shape[2] - harmonics :]
                edges = self.bands(y, raw.y.isfinite(), calendar, centre, probabilities, rows)
                columns = [self.restore(edge, raw) for edge in edges]
                return torch.stack([rows_of(points, rows)] + columns, -1)  # noqa: RUF005

        every = torch.arange(y.shape[1], device=y.device)
        if self.quantiles is not None:  # noqa: SIM102
            if len(probabilities) > 0:
                origins, places = self.quantiles.origins_for(every if rows is None else rows)
                forecasts = self._forecasts(y, past, future, origins)
                cases = self.cases(raw, future, origins, forecasts)
                if self.quantiles.network is None:
                    shared = origins.dim() == 1
                    own = self.model.quantiles_at(y, past, future, origins if shared else every)
                    own = own if shared else rows_of(own, origins)
                    cases = with_own(cases, self.unscaled(own, raw))
                points = cases.forecasts.index_select(1, places[:, -1])[..., None]
                return torch.cat([points, self.quantiles(cases, probabilities, places)], -1)
        return self.restore(self._forecasts(y, past, future, rows), raw)[..., None]

    def _forecasts(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor | None) -> Tensor:
        if rows is not None and rows.dim() == 1:
            return self.model.forecast_at(y, past, future, rows)
        return rows_of(self.model(y, past, future), rows)

    def held_out_count(self) -> int:
        """Return how many errors the quantiles were calibrated on, at the step with fewest."""
        if self.bands is not None:
            return int(self.bands.counts.min())
        return 0 if self.quantiles is None else self.quantiles.count

    def point_memory(self) -> int:
        """Return how many trailing points determine the last forecast, without its quantiles."""
        own = max(self.model.memory(), self.model.warmup + 1) + 2 * self.fill_period
        return own + (0 if self.blocks is None else self.blocks.terms)

    def memory(self) -> int:
        """Return how many trailing points determine the last row."""
        if self.bands is not None:
            return self.point_memory() + self.bands.terms + 1
        own = self.point_memory()
        return own if self.quantiles is None else self.quantiles.memory(own)
