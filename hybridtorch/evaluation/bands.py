"""Prediction bands by split conformal calibration."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.filters import delay, fading_mean
from hybridtorch.core.scaling import Scaler, reciprocal

_PRIOR_ROWS = 20.0
_ITERATIONS = 25
_MOST_ROWS = 30_000


class Bands(nn.Module):
    """The band  [ŷ - q σ↓, ŷ + q σ↑]  around each forecast.

    σ↓ and σ↑ are the expected sizes of an error below and above, from a Gamma regression on the
    recent one-step errors, the forecast's level and change, and the calendar. It is fitted on the
    rows that the model was fitted on. q, for each step, is the ⌈(n + 1) level⌉-th smallest of the
    n held-out errors, each divided by its σ.

    Reference:
        Lei, G'Sell, Rinaldo, Tibshirani & Wasserman (2018), Distribution-free predictive
        inference for regression.
    """

    hidden_from_tree = True

    def __init__(self, warmup: int) -> None:
        super().__init__()
        self.warmup, self.terms = warmup, 128
        self.inputs = Scaler()

    def fit(
        self,
        y: Tensor,
        known: Tensor,
        calendar: Tensor,
        forecasts: Tensor,
        errors: Tensor,
        learnt: Tensor,
        held_out: Tensor,
    ) -> None:
        """Calibrate on `errors` [B, T, H]: σ on the `learnt` ones, q on the `held_out` ones."""
        size = errors.abs()
        self.typical = nn.Buffer((size * learnt).sum((0, 1)) / learnt.sum((0, 1)).clamp(min=1))
        # A model that was exact on its training rows takes its unit from the held-out ones.
        later = (size * held_out).sum((0, 1)) / held_out.sum((0, 1)).clamp(min=1)
        self.typical = torch.where(self.typical > 1e-9 * later, self.typical, later)
        levels = forecasts[learnt].cpu().sort().values
        marks = (torch.tensor([0.02, 0.15, 0.4, 0.7, 0.9, 0.98], device="cpu") * len(levels)).long()
        self.knots = nn.Buffer(levels[marks].to(y))

        rows = learnt.any(-1)
        every = -(-int(rows.sum()) // _MOST_ROWS)
        x = self._features(y, known, calendar, forecasts)[rows][::every]
        self.inputs.fit(x.flatten(0, 1))
        relative = (errors * reciprocal(self.typical))[rows][::every]
        sides = torch.stack([relative < 0, relative > 0], -1) & learnt[rows][::every, :, None]
        self.weight = nn.Buffer(_gamma_regression(self._design(x), relative.abs(), sides))

        below, above = self.forward(y, known, calendar, forecasts)
        scores = size * reciprocal(torch.where(errors > 0, above, below))
        self.counts = nn.Buffer(held_out.sum((0, 1)))
        ranked = scores.masked_fill(~held_out, torch.inf).flatten(0, 1).sort(0).values
        self.scores = nn.Buffer(ranked[: max(int(self.counts.max()), 1)].clone())

    def _features(self, y: Tensor, known: Tensor, calendar: Tensor, forecasts: Tensor) -> Tensor:
        """Return [B, T, H, D]."""
        unit = reciprocal(self.typical)
        error = (y - delay(forecasts[..., 0], 1)).abs() * unit[0]
        ready = torch.arange(y.shape[1], device=y.device) > self.warmup
        error = torch.where(ready & known & delay(known, 1), error, 1.0)
        recent = [fading_mean(error, decay, self.terms) for decay in [0.5, 0.9, 0.98]]
        shared = torch.cat([(torch.stack(recent, -1) + 0.05).log(), calendar], -1)
        change = (forecasts - y[..., None]) * unit
        level = torch.minimum(torch.maximum(forecasts[..., None], self.knots[:-1]), self.knots[1:])
        own = torch.stack([change.tanh(), change.abs().log1p()], -1)
        return torch.cat([shared[:, :, None].expand(-1, -1, own.shape[2], -1), own, level], -1)

    def _design(self, x: Tensor) -> Tensor:
        return functional.pad(self.inputs(x).clamp(-4, 4), [0, 1], value=1.0)

    def forward(
        self, y: Tensor, known: Tensor, calendar: Tensor, forecasts: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Return σ↓ and σ↑, each [B, T, H]. `known` [B, T] is False where y was filled in."""
        x = self._design(self._features(y, known, calendar, forecasts))
        scale = torch.einsum("bthd,hsd->bths", x, self.weight).clamp(-5, 4).exp()
        return scale[..., 0] * self.typical, scale[..., 1] * self.typical

    def quantile(self, level: float) -> Tensor:
        """Return q [H] for a level in percent that `supports` accepts."""
        rank = ((self.counts + 1).double() * level / 100 - 1e-9).ceil().long()
        return self.scores.gather(0, (rank - 1).clamp(min=0)[None])[0]

    def supports(self, level: float) -> bool:
        """Whether every step has enough held-out errors for a level in percent."""
        count = int(self.counts.min())
        return (count + 1) * level / 100 - 1e-9 <= count


def _gamma_regression(x: Tensor, size: Tensor, sides: Tensor) -> Tensor:
    """Return w [H, 2, D] with log E[size] = x·w, on the rows [N, H, 2] that `sides` marks."""
    x, size = x.transpose(0, 1), size.t()[..., None] + 0.01
    used = sides.transpose(0, 1).to(x)
    prior = _PRIOR_ROWS * torch.eye(x.shape[2], dtype=x.dtype, device=x.device)
    gram = torch.stack([(x * side[..., None]).mT @ x + prior for side in used.unbind(-1)], 1)
    inverse = gram.inverse()
    weight = x.new_zeros(len(x), 2, x.shape[2])
    for _ in range(_ITERATIONS):
        # Fisher scoring. The cap keeps one huge error from throwing the step.
        residual = (size * (-x @ weight.mT).exp() - 1).clamp(max=10) * used
        weight = weight + (inverse @ (residual.mT @ x - _PRIOR_ROWS * weight)[..., None])[..., 0]
    return weight
