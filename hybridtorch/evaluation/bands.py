"""Prediction bands by split conformal calibration."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.filters import delay, fading_mean, moving_mean
from hybridtorch.core.scaling import Scaler, reciprocal

_PRIOR_ROWS = 20.0
_ITERATIONS = 25
_MOST_ERRORS = 270_000
_FEWEST_ROWS = 3000


class Bands(nn.Module):
    """The band  [ŷ - q σ↓, ŷ + q σ↑]  around each forecast.

    σ↓ and σ↑ are the expected sizes of an error below and above, from a Gamma regression on the
    recent one-step errors, the forecast's level and change, and the calendar. It is fitted on the
    rows that the model was fitted on. Both are then multiplied by the mean of |error| / σ over the
    last 256 targets, which takes out a lasting misjudgement, such as a season's. q, for each step,
    is the ⌈(n + 1) level⌉-th smallest of the n held-out errors, each divided by its σ.

    Args:
        warmup: the model's.
        tracks: False leaves the last factor out. That is for a model that flatters itself on its
            training rows, which are the recent ones just after a fit.

    Attributes:
        terms: how many trailing forecasts determine the last band.

    Reference:
        Lei, G'Sell, Rinaldo, Tibshirani & Wasserman (2018), Distribution-free predictive
        inference for regression.
    """

    hidden_from_tree = True

    def __init__(self, warmup: int, tracks: bool = True) -> None:
        super().__init__()
        self.warmup, self.recent, self.tracked = warmup, 128, 256 * tracks
        self.terms = self.recent
        self.of_origin, self.of_step = Scaler(), Scaler()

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
        self.terms = self.recent + (self.tracked + errors.shape[2] if self.tracked else 0)
        size = errors.abs()
        early, later = (
            (size * part).sum((0, 1)) / part.sum((0, 1)).clamp(min=1) for part in (learnt, held_out)
        )
        # A model that was exact on its training rows takes its unit from the held-out ones.
        self.typical = nn.Buffer(torch.where(early > 1e-9 * later, early, later))
        levels = forecasts[learnt].cpu().sort().values
        marks = (torch.tensor([0.02, 0.15, 0.4, 0.7, 0.9, 0.98], device="cpu") * len(levels)).long()
        self.knots = nn.Buffer(levels[marks].to(y))

        rows = learnt.any(-1)
        every = -(-int(rows.sum()) // max(_MOST_ERRORS // errors.shape[2], _FEWEST_ROWS))
        origin, step = (x[rows][::every] for x in self._features(y, known, calendar, forecasts))
        self.of_origin.fit(origin)
        self.of_step.fit(step.flatten(0, 1))
        origin, step = self._standardised(origin, step)
        x = torch.cat([origin[:, None].expand(-1, step.shape[1], -1), step], -1)
        relative = (errors * reciprocal(self.typical))[rows][::every]
        sides = torch.stack([relative < 0, relative > 0], -1) & learnt[rows][::every, :, None]
        self.weight = nn.Buffer(_gamma_regression(x, relative.abs(), sides))

        below, above = self.forward(y, known, calendar, forecasts)
        scores = size * reciprocal(torch.where(errors > 0, above, below))
        self.counts = nn.Buffer(held_out.sum((0, 1)))
        ranked = scores.masked_fill(~held_out, torch.inf).flatten(0, 1).sort(0).values
        self.scores = nn.Buffer(ranked[: max(int(self.counts.max()), 1)].clone())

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

    def forward(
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
