"""What fitting leaves for one series, and forecasting from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from hybridtorch.data.messages import when
from hybridtorch.errors import (
    BandsError,
    FitError,
    warn,
)
from hybridtorch.forecaster import outages, screening
from hybridtorch.forecaster.missing_inputs import warn_of_missing_inputs
from hybridtorch.frames import Series
from hybridtorch.frames.neighbours import Region
from hybridtorch.frames.series import padded
from hybridtorch.options import Options
from hybridtorch.pipeline.pipeline import Pipeline
from hybridtorch.pipeline.quantiles import edges_of
from hybridtorch.pipeline.raw import Raw, Units
from hybridtorch.pipeline.screening import CONTEXT
from hybridtorch.pipeline.window import standard_units


@dataclass(frozen=True, repr=False)
class SeriesFit:
    """What fitting leaves for one series. Under global pooling, all share one pipeline.

    Attributes:
        history: the end of the training data, as far back as the forecast depends on it.
        validation: the totals of `by_origin`, if anything was held out.
        by_origin, by_lead: the sums of the validation errors; see `Errors`. A model file keeps
            those by lead alone.
        limits: what the series and its covariates are screened by.
        full: the capacity that the pipeline forecasts for, if the available one varies.
        site, static: as in a `Context`.
    """

    pipeline: Pipeline
    units: Units
    history: Series
    validation: list[float] | None = None
    limits: screening.Table = field(default_factory=list)
    full: outages.Full = None
    by_lead: np.ndarray | None = None
    by_origin: pd.DataFrame | None = None
    site: int = 0
    static: list[float] = field(default_factory=list)

    def memory(self) -> int:
        """Return how many trailing rows, as measured, determine a forecast."""
        return self.pipeline.memory() + CONTEXT * bool(self.limits)

    def cleaned(self, series: Series) -> Series:
        """Return a series as measured without its implausible values and its outages."""
        return screening.cleaned(series, self.limits, self.pipeline.horizon, self.full)

    def within(self, region: Region, series: Series) -> Series:
        """Return a series with the columns of the neighbours that this fit reads."""
        names = self.history.neighbour_names
        return series if names is None else region.joined(series, *names)

    def raw(self, series: Series) -> Raw:
        """Return a cleaned series as the input of `Pipeline.forecast`, which it makes ready."""
        device = self.pipeline.eval().past.mean.device  # a user's Trainer leaves dropout on
        raw = batch([replace(self, history=series)], device)
        return raw._replace(
            around=raw.around | outages.availability(series, self.full, raw.future.shape[1], device)
        )

    @torch.no_grad()
    def forecast(
        self,
        series: Series,
        origins: Sequence[int],
        levels: list[float],
        quantiles: Sequence[float] = (),
    ) -> np.ndarray:
        """Return [origins, H, 1 + 2L + Q] from rising origins, which are rows of the series."""
        self.check_levels(levels, quantiles)
        part = self.cleaned(series).tail(len(series) - origins[0] - 1 + self.pipeline.memory())
        rows = np.asarray(origins) - (len(series) - len(part))
        raw, blocks = self.raw(part), self.pipeline.blocks
        asked = torch.as_tensor(rows, device=raw.y.device)
        output = self.pipeline.forecast(raw, [*edges_of(levels), *quantiles], asked)
        if blocks is not None:
            warn_of_missing_inputs(blocks, raw.around, part, rows, self.pipeline.horizon)
        values = output[0].cpu().numpy()
        broken = ~np.isfinite(values).all((1, 2))
        if broken.any():
            raise FitError(
                f"The forecast from {when(series.ds[origins[broken.argmax()]])} is not finite. "
                "Look for extreme values in the data before then, or try another model."
            )
        return values

    def check_levels(self, levels: list[float], quantiles: Sequence[float] = ()) -> None:
        """Refuse bands and quantiles that the calibration cannot vouch for."""
        count, highest = self.pipeline.held_out_count(), self.highest_level()
        if (levels or quantiles) and self.pipeline.no_bands:
            kind = "bands" if levels else "quantiles"
            raise BandsError(f"The model has no {kind}: {self.pipeline.no_bands}.")
        limit = f"quantiles from {(100 - highest) / 200:g} to {(100 + highest) / 200:g}"
        asked = [(x, f"A {x:g}% band", f"a level of at most {highest:g}") for x in levels[::-1]]
        asked += [(abs(200 * p - 100), f"The quantile {p:g}", limit) for p in quantiles]
        for level, name, remedy in asked:
            needed = math.ceil(level / (100 - level) - 1e-9)
            if needed > count:
                raise BandsError(
                    f"{name} takes at least {needed} calibration errors, and there are {count}. "
                    f"Fit on more data, or ask for {remedy}."
                )

    def warn_if_uncoverable(
        self, series: Series, levels: list[float], quantiles: Sequence[float] = ()
    ) -> None:
        """Warn if the bounds keep the outer quantiles from values that they should cover."""
        tails = [min(p, 1 - p) for p in [*edges_of(levels), *quantiles]]
        (lower, upper), layer = self.units[2:], self.pipeline.calibrator
        if layer is not None and layer.idle:
            lower -= layer.idle * (upper - lower)
        series = self.cleaned(series) if tails else series
        share = np.count_nonzero((series.y < lower) | (series.y > upper)) / series.count
        if tails and share > max(min(tails) / 2, 0.01):
            warn(
                f"{share:.0%} of the values lie outside the bounds {lower:g} to {upper:g}, where "
                "no band can cover them. Give bounds that take in the data, which runs from "
                f"{np.nanmin(series.y):g} to {np.nanmax(series.y):g}."
            )

    def highest_level(self) -> float:
        """Return the highest level of a band, rounded down; 0 without bands."""
        count = self.pipeline.held_out_count()
        return math.floor(10_000 * count / (count + 1) + 1e-9) / 100


def batch(fits: Sequence[SeriesFit], device: torch.device) -> Raw:
    """Stack the fits' histories from their first rows, with gaps after the end of the shorter."""
    pipeline, panel = fits[0].pipeline, [fit.history for fit in fits]
    length = max(map(len, panel))

    def stacked(field: str, rows: int | None, fill: float = np.nan) -> Tensor:
        arrays = [getattr(series, field)[:rows] for series in panel]
        return torch.from_numpy(padded(arrays, fill, rows or 0)).to(device)

    around = {
        "site": torch.tensor([fit.site for fit in fits], device=device),
        "static": torch.tensor([fit.static for fit in fits], dtype=torch.float64, device=device),
    }
    if panel[0].runs is not None:
        around |= {"runs": stacked("runs", None), "arrived": stacked("arrived", None, np.inf)}
    if panel[0].neighbours is not None:
        around["neighbours"] = stacked("neighbours", length)
        around["neighbours_future"] = stacked("neighbours_future", length + pipeline.horizon)
    times = torch.from_numpy(np.array([series.seconds(0) for series in panel])).to(device)
    return Raw(
        stacked("y", length),
        stacked("past", length),
        stacked("future", length + pipeline.horizon),
        pipeline.calendar.position(times),
        torch.tensor([fit.units for fit in fits], dtype=torch.float64, device=device),
        around,
    )


def units_of(options: Options, series: Series, pipeline: Pipeline) -> Units:
    """Return the centre, spread and bounds of a series."""
    (lower, upper), scale = options.bounds_of(series.name), [0.0, 1.0]
    if pipeline.by_capacity:
        scale = [0.0, upper]
    elif options.pooling == "global":
        y = torch.from_numpy(series.y.copy())[None]
        scale = standard_units(y, not (options.transform or pipeline.keeps_zero))[0].tolist()
    return Units(scale[0], scale[1], lower, upper)
