"""A combiner whose weights change smoothly with the lead."""

import math

import torch
from torch import Tensor, nn

from hybridtorch.core.losses import pinball, point_loss, quantile_loss
from hybridtorch.core.scaling import reciprocal
from hybridtorch.core.span import Span
from hybridtorch.models.combiners.base import Combiner
from hybridtorch.models.combiners.learning import train_combiner

_STEPS, _RATE = 40, 0.15
_MOST_TARGETS = 12_000
_POINT_POWER, _QUANTILE_POWER = 4, 16
_STRAY = 2


class ByLead(Combiner):
    """Softmax weights for each lead, and others for the quantiles, learnt by gradients.

    w[h] = softmax(Σ_k a_k φ_k(log h)),   q[h] = Σ_m v[h, m] point_m + Σ_j s[h, j] offsets_j

    The φ are a few hat functions. The weights start in inverse proportion to a power of each
    member's error, and a prior holds them there unless many independent errors say otherwise.

    Of three or more members, one that lies twice as far from their median as any usually does
    is outvoted: the median takes its place. So one that has lost track of the series does no harm.
    There is no vote if there are future covariates, as a lone member may then foresee a ramp.

    Args:
        prior: how many independent errors the start is worth.

    Reference:
        Bates & Granger (1969), The combination of forecasts. Lichtendahl, Grushka-Cockayne &
        Winkler (2013), Is it better to average probabilities or quantiles?
    """

    def __init__(self, prior: float = 2.0) -> None:
        super().__init__()
        self.prior, self.optional = float(prior), True

    @property
    @torch.jit.unused
    def weights(self) -> Tensor:
        """The weights [H, M] of the point forecasts."""
        return (self.basis @ self.logits).softmax(-1).detach()

    def fit(self, forecasts: Tensor, span: Span, mask: Tensor) -> None:
        horizon, like = forecasts.shape[2], forecasts
        place = torch.arange(1, horizon + 1, device=like.device).to(like).log()
        count = 1 + round(math.log(horizon, 3))
        place = place * (count - 1) / place[-1].clamp(min=1e-9)
        knots = torch.arange(count, device=like.device)
        self.basis: Tensor = nn.Buffer((1 - (place[:, None] - knots).abs()).clamp(min=0))
        sample = _Sample(forecasts, span, mask, self.basis, self.prior)
        sizes = sample.basis.t() @ (sample.points - sample.target[:, None]).abs()
        start = _start(sizes, _POINT_POWER)
        self.logits = nn.Parameter(start.clone())

        def loss() -> Tensor:
            combined = (sample.points * (sample.basis @ self.logits).softmax(-1)).sum(-1)
            fit = point_loss(combined[None], sample.target, sample.weight, span.gradient_loss)
            return fit + sample.penalty(self.logits - start)

        if len(sample.target):
            train_combiner(self, loss, _STEPS, _RATE, span)
        weather = span.future.shape[2] > span.calendar or span.layout.run_sources
        if forecasts.shape[-1] > 2 and len(sample.target) and not weather:
            apart = (forecasts - _middle(forecasts)).abs().amax(-1).flatten(0, 1)
            usual = apart[:: 1 + len(apart) // 5000].quantile(0.9, 0)
            self.stray: Tensor = nn.Buffer(_STRAY * usual[:, None] + 1e-9)

    def fit_quantiles(
        self, points: Tensor, offsets: Tensor, probabilities: list[float], span: Span, mask: Tensor
    ) -> None:
        sample, start = _Sample(points, span, mask, self.basis, self.prior), self.logits.detach()
        offsets, levels = (
            offsets[sample.places] * sample.gain[:, None, None],
            start.new_tensor(probabilities),
        )
        low, high = (edge * sample.gain[:, None] for edge in span.bounds)
        centre = (sample.points * (sample.basis @ start).softmax(-1)).sum(-1)[:, None, None]
        alone = (centre + offsets).clamp(low[..., None], high[..., None]).mT
        losses = pinball(alone, sample.target[:, None], levels).mean(-1)
        shares = _start(sample.basis.t() @ losses, _QUANTILE_POWER)
        self.centres, self.spreads = nn.Parameter(start.clone()), nn.Parameter(shares.clone())

        def loss() -> Tensor:
            quantiles = self._quantiles(sample.points, offsets, sample.basis).clamp(low, high)
            fit = quantile_loss(quantiles[None], sample.target, sample.weight, levels)
            return fit + sample.penalty(torch.cat([self.centres - start, self.spreads - shares], 1))

        if len(sample.target):
            train_combiner(self, loss, _STEPS, _RATE, span)

    def _quantiles(self, points: Tensor, offsets: Tensor, basis: Tensor) -> Tensor:
        centre = (points * (basis @ self.centres).softmax(-1)).sum(-1, keepdim=True)
        return centre + (offsets * (basis @ self.spreads).softmax(-1)[:, None]).sum(-1)

    def forward(self, forecasts: Tensor, y: Tensor) -> Tensor:
        return (self._outvoted(forecasts) * (self.basis @ self.logits).softmax(-1)).sum(-1)

    def _outvoted(self, points: Tensor) -> Tensor:
        if hasattr(self, "stray"):
            middle = _middle(points)
            return middle + (points - middle) / (1 + ((points - middle) / self.stray) ** 8)
        return points

    def quantiles(self, points: Tensor, offsets: Tensor, combined: Tensor) -> Tensor:
        if hasattr(self, "centres"):
            return self._quantiles(self._outvoted(points), offsets, self.basis)
        return combined[..., None] + offsets.mean(-1)

    def extra_repr(self) -> str:
        return self.describe(self.weights) if hasattr(self, "logits") else ""


def _start(errors: Tensor, power: float) -> Tensor:
    """Return the logits of weights in inverse proportion to a power of the errors [knots, M]."""
    logits = -power * errors.clamp(min=1e-12).log()
    return (logits - logits.amax(1, keepdim=True)).clamp(min=-12)


def _middle(points: Tensor) -> Tensor:
    """Return the median [..., 1] of the members."""
    ordered, count = points.sort(-1)[0], points.shape[-1]
    return ordered[..., (count - 1) // 2 : count // 2 + 1].mean(-1, keepdim=True)


class _Sample:
    """Some of the held-out targets, each in units of the best member's error on its series."""

    def __init__(
        self, points: Tensor, span: Span, mask: Tensor, basis: Tensor, prior: float
    ) -> None:
        errors = torch.where(mask[..., None], points - span.target[..., None], 0).abs()
        best = (errors.sum((1, 2)) / mask.sum((1, 2))[:, None].clamp(min=1)).amin(1)
        # The first steps differ most from each other, and are few among those of a long horizon.
        leads = torch.arange(1, mask.shape[2] + 1, device=mask.device)
        chance = (mask / leads.to(points).sqrt()).flatten().cumsum(0)
        count = min(int(mask.sum()), _MOST_TARGETS)
        marks = (torch.arange(count, device=mask.device) + 0.5) * chance[-1:].sum() / max(count, 1)
        self.places = torch.unravel_index(torch.searchsorted(chance, marks), mask.shape)
        series, _, lead = self.places
        self.gain = reciprocal(best.maximum(1e-3 * best.mean()))[series].clamp(min=1e-30)
        self.points = points[self.places] * self.gain[:, None]
        self.target = span.target[self.places] * self.gain
        self.basis, self.weight = basis[lead], torch.ones_like(self.target)
        # h steps ahead, only one origin in h has an independent error.
        held_out = span.validation * float(span.observed.sum())
        mean_lead = self.basis.t() @ (lead + 1).to(points) / max(count, 1)
        self.strength = prior * mean_lead[:, None] / held_out

    def penalty(self, moves: Tensor) -> Tensor:
        return (self.strength * moves.square()).sum()
