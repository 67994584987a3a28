"""The bands that model files of format 1 hold. They are read and used, and no longer fitted."""

from typing import TYPE_CHECKING

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.filters import delay, fading_mean, moving_mean
from hybridtorch.core.inputs import Inputs
from hybridtorch.core.part import Unlisted
from hybridtorch.core.rows import rows_of
from hybridtorch.core.scaling import Scaler, reciprocal
from hybridtorch.pipeline.pipeline import Pipeline
from hybridtorch.pipeline.raw import Raw
from hybridtorch.storage.legacy.stored import Stored


class Bands(Stored, Unlisted):
    """The band  [ŷ - q σ↓, ŷ + q σ↑],  whose edges serve as quantiles, with ŷ as the median.

    σ↓ and σ↑ are the expected sizes of an error below and above, from a Gamma regression and the
    last `tracked` errors. q, for each step, is the ⌈(n + 1) level⌉-th smallest of the n held-out
    errors, each divided by its σ.

    Attributes:
        terms: how many trailing forecasts determine the last band.
    """

    warmup: int
    recent: int
    tracked: int
    terms: int
    typical: Tensor
    knots: Tensor
    weight: Tensor
    counts: Tensor
    scores: Tensor
    if TYPE_CHECKING:  # TorchScript refuses a module as an annotation
        of_origin: Scaler
        of_step: Scaler

    def _features(
        self, y: Tensor, known: Tensor, calendar: Tensor, forecasts: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Return those that an origin's steps share, [B, T, D], and each step's, [B, T, H, E]."""
        unit = reciprocal(self.typical)
        error = (y - delay(forecasts[..., 0], 1)).abs() * unit[0]
        ready = torch.arange(y.shape[1], device=y.device) > self.warmup
        error = torch.where(ready & known & delay(known, 1), error, 1.0)
        recent = [fading_mean(error, decay, self.recent) for decay in [0.5, 0.9, 0.98]]
        shared = torch.cat([(torch.stack(recent, -1) + 0.05).log(), calendar], -1)
        change = (forecasts - y[..., None]) * unit
        level = torch.minimum(torch.maximum(forecasts[..., None], self.knots[:-1]), self.knots[1:])
        own = torch.stack([change.tanh(), change.abs().log1p()], -1)
        return shared, torch.cat([own, level], -1)

    def _standardised(self, origin: Tensor, step: Tensor) -> tuple[Tensor, Tensor]:
        with_one = functional.pad(self.of_origin(origin).clamp(-4, 4), [0, 1], value=1.0)
        return with_one, self.of_step(step).clamp(-4, 4)

    def _sizes(
        self, y: Tensor, known: Tensor, calendar: Tensor, forecasts: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Return σ↓ and σ↑, each [B, T, H]. `known` [B, T] is False where y was filled in."""
        origin, step = self._features(y, known, calendar, forecasts)
        origin, step = self._standardised(origin, step)
        shared = torch.einsum("btd,hsd->bths", origin, self.weight[..., : origin.shape[2]])
        own = torch.einsum("bthd,hsd->bths", step, self.weight[..., origin.shape[2] :])
        scale = (shared + own).clamp(-5, 4).exp()
        below, above = scale[..., 0] * self.typical, scale[..., 1] * self.typical
        if self.tracked == 0:
            return below, above
        # Column h of row t looks back to the origin from which y[t] was h + 1 steps ahead.
        steps = torch.arange(1, forecasts.shape[2] + 1, device=y.device)
        origins = torch.arange(y.shape[1], device=y.device)[:, None] - steps
        index = origins.clamp(min=0).expand(y.shape[0], -1, -1)
        error = y[..., None] - forecasts.gather(1, index)
        expected = torch.where(error > 0, above.gather(1, index), below.gather(1, index))
        ratio = (error.abs() * reciprocal(expected)).clamp(max=4)
        ratio = torch.where(known[..., None] & (origins >= self.warmup), ratio, 1.0)
        factor = moving_mean(ratio.mean(-1, keepdim=True), self.tracked).clamp(min=0.25)
        return below * factor, above * factor

    def forward(
        self,
        y: Tensor,
        known: Tensor,
        calendar: Tensor,
        forecasts: Tensor,
        probabilities: list[float],
        rows: Tensor | None,
    ) -> list[Tensor]:
        """Return a quantile [B, R, H] for each probability, from all forecasts [B, T, H]."""
        below, above = self._sizes(y, known, calendar, forecasts)
        below, above, centre = rows_of(below, rows), rows_of(above, rows), rows_of(forecasts, rows)
        edges: list[Tensor] = []
        for probability in probabilities:
            level = abs(2 * probability - 1)
            rank = ((self.counts + 1).double() * level - 1e-9).ceil().long()
            reach = self.scores.gather(0, (rank - 1).clamp(min=0)[None])[0] * float(level > 0)
            edges.append(centre + reach * (above if probability > 0.5 else -below))
        return edges


class BandedPipeline(Stored, Pipeline):
    """A pipeline that has `Bands` in the place of a calibrator."""

    def columns(self, raw: Raw, x: Inputs, rows: Tensor, probabilities: list[float]) -> Tensor:
        if len(probabilities) == 0:
            return self.restore(self.model_outputs(x, rows)[..., 0], raw)[..., None]
        every = torch.arange(x.y.shape[1], device=rows.device)
        points = self.restore(self.model_outputs(x, every)[..., 0], raw)
        centre = (points - raw.units[:, :1, None]) / raw.units[:, 1:2, None]
        calendar = x.future[:, : x.y.shape[1], x.future.shape[2] - x.context.calendar :]
        edges = self.bands(x.y, raw.y.isfinite(), calendar, centre, probabilities, rows)
        columns = [self.restore(edge, raw) for edge in edges]
        return torch.stack([rows_of(points, rows)] + columns, -1)  # noqa: RUF005

    def held_out_count(self) -> int:
        return int(self.bands.counts.min())

    def memory(self) -> int:
        return self.point_memory() + self.bands.terms + 1
