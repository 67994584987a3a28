"""A series with its fitted pipeline, and the tensors that pass between them."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hybridtorch.data.messages import when
from hybridtorch.errors import DataError, FitError, HybridTorchWarning
from hybridtorch.forecaster.series import Series
from hybridtorch.pipeline.pipeline import Pipeline, Raw


@dataclass(frozen=True, repr=False)
class Fitted:
    """What fitting leaves for one series. Under global pooling, all share one pipeline.

    Attributes:
        units: see `Raw`.
        history: the end of the training data, as far back as the forecast depends on it.
        validation: the sums of 1, |e| and e² over the validation errors, if there were any.
    """

    pipeline: Pipeline
    units: list[float]
    history: Series
    validation: list[float] | None = None

    def raw(self, series: Series) -> Raw:
        """Return a series as this pipeline's input."""
        return batch(self.pipeline, [series], [self.units], self.pipeline.past.mean.device)

    @torch.no_grad()
    def forecast(self, series: Series, origins: Sequence[int], levels: list[float]) -> np.ndarray:
        """Return [origins, H, 1 + 2L] from rising origins, which are rows of the series."""
        self.check_levels(levels)
        part = series.tail(len(series) - origins[0] - 1 + self.pipeline.memory())
        rows = np.asarray(origins) - (len(series) - len(part))
        output = self.pipeline(self.raw(part), levels)
        if list(output.shape[:3]) != [1, len(part), self.pipeline.horizon]:
            raise FitError(
                f"The model returned the shape {list(output.shape[:-1])}, not [batch, time, "
                f"horizon] = {[1, len(part), self.pipeline.horizon]}. Correct its `forward`."
            )
        values = output[0].cpu().numpy()[rows]
        broken = ~np.isfinite(values).all((1, 2))
        if broken.any():
            raise FitError(
                f"The forecast from {when(series.ds[origins[broken.argmax()]])} is not finite. "
                "Look for extreme values in the data before then, or try another model."
            )
        return values

    def check_levels(self, levels: list[float]) -> None:
        """Refuse bands that the calibration cannot vouch for."""
        bands = self.pipeline.bands
        if levels and bands is None:
            raise DataError(f"The model has no bands: {self.pipeline.no_bands}.")
        if levels and bands is not None and not bands.supports(levels[-1]):
            needed = math.ceil(levels[-1] / (100 - levels[-1]) - 1e-9)
            raise DataError(
                f"A {levels[-1]:g}% band takes at least {needed} calibration errors, and there are "
                f"{int(bands.counts.min())}. Fit on more data, or ask for a level of at most "
                f"{self.highest_level():g}."
            )

    def warn_if_uncoverable(self, series: Series, levels: list[float]) -> None:
        """Warn if the bounds keep the widest band from values that it should cover."""
        lower, upper = self.units[2:]
        share = np.count_nonzero((series.y < lower) | (series.y > upper)) / series.count
        if levels and share > max((100 - levels[-1]) / 400, 0.01):
            warnings.warn(
                f"{share:.0%} of the values lie outside the bounds {lower:g} to {upper:g}, where "
                "no band can cover them. Give bounds that take in the data, which runs from "
                f"{np.nanmin(series.y):g} to {np.nanmax(series.y):g}.",
                HybridTorchWarning,
                stacklevel=2,
            )

    def highest_level(self) -> float:
        """Return the highest level of a band, rounded down; 0 without bands."""
        count = 0 if self.pipeline.bands is None else int(self.pipeline.bands.counts.min())
        return math.floor(10_000 * count / (count + 1) + 1e-9) / 100


def batch(
    pipeline: Pipeline, panel: Sequence[Series], units: Sequence[list[float]], device: torch.device
) -> Raw:
    """Stack series from their first rows, with gaps after the end of the shorter ones."""
    length = max(map(len, panel))

    def stacked(arrays: list[np.ndarray], rows: int) -> Tensor:
        result = np.full((len(arrays), rows, *arrays[0].shape[1:]), np.nan)
        for target, values in zip(result, arrays, strict=True):
            target[: len(values)] = values[:rows]
        return torch.from_numpy(result).to(device)

    times = torch.from_numpy(np.array([series.seconds(0) for series in panel])).to(device)
    return Raw(
        stacked([series.y for series in panel], length),
        stacked([series.past for series in panel], length),
        stacked([series.future for series in panel], length + pipeline.horizon),
        pipeline.calendar.position(times),
        torch.tensor(units, dtype=torch.float64, device=device),
    )
