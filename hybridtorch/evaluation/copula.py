"""How forecast errors move together, across series and across steps."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch

_BLUR = 0.3
_DRIFT = 0.2


@dataclass(frozen=True, repr=False)
class Copula:
    """The ranks that the actual values had within past forecasts, one pattern for each origin.

    A path replays a pattern through today's quantiles. So it has today's margins, and the
    dependence of real errors, their joint extremes included.

    The patterns are from the training span, where a fit leaves no bias. Later its errors drift, and
    series that err alike drift alike, which adds up in their total. So the mean over the series
    gains up to a fifth in weight: none if they are unrelated. The margins stay as they are.

    Attributes:
        names: the S series.
        scores: [N, S, H], the ranks among N origins, as standard normal values.

    Reference:
        Schefzik, Thorarinsdottir & Gneiting (2013), Uncertainty quantification in complex
        simulation models using ensemble copula coupling.
    """

    names: list[str]
    scores: np.ndarray

    def __post_init__(self) -> None:
        shaped = self.scores.ndim == 3 and self.scores.shape[1] == len(self.names)
        if not (shaped and self.scores.size and np.isfinite(self.scores).all()):
            raise ValueError("the ranks of past errors do not fit the series")

    @classmethod
    def of(cls, outcomes: dict[str, tuple[np.ndarray, np.ndarray]], seed: int) -> Self:
        """Learn from each series' quantiles [N, H, G] and actual values [N, H]; NaN is a gap."""
        random, columns = np.random.default_rng(seed), []
        # A value on a flat stretch, such as zero power, has no rank. All of an origin draw alike.
        tie = random.uniform(size=(len(next(iter(outcomes.values()))[1]), 1))
        for quantiles, actual in outcomes.values():
            first, last = (_place(quantiles, actual, side) for side in (np.less, np.less_equal))
            places = first + tie * (last - first)
            known, drawn = np.isfinite(actual), random.uniform(size=places.shape)
            columns.append(np.where(known, _normal_ranks(places, known), _normal(drawn)))
        scores = np.stack(columns, 1)
        shared = scores.mean(1, keepdims=True)
        alike = max(1 - scores.var() / max(len(columns) * shared.var(), 1e-12), 0)
        scores = _normal_ranks(scores + _DRIFT * alike * shared, np.ones(scores.shape, bool))
        return cls(list(outcomes), scores.astype(np.float32))

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return `count` patterns [count, S, H] of standard normal values, no two the same."""
        origins = len(self.scores)
        picks = np.resize(random.permutation(origins), count)
        # The blur has the patterns' own covariance, so it leaves the correlations as they are.
        blur = np.tensordot(random.standard_normal((count, origins), np.float32), self.scores, 1)
        return np.sqrt(1 - _BLUR**2) * self.scores[picks] + _BLUR * blur / np.sqrt(origins)


def _normal_ranks(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the known values' ranks along the first axis, as standard normal values."""
    ranks = np.where(known, values, np.inf).argsort(0, stable=True).argsort(0)
    return _normal((ranks + 0.5) / known.sum(0).clip(1))


def _normal(shares: np.ndarray) -> np.ndarray:
    return torch.special.ndtri(torch.from_numpy(shares)).numpy()


def _place(quantiles: np.ndarray, actual: np.ndarray, below: np.ufunc) -> np.ndarray:
    """Return the fractional place of each value among its rising quantiles, or beyond them."""
    count, size = below(quantiles, actual[..., None]).sum(-1), quantiles.shape[-1]
    left = (count - 1).clip(0, size - 2)
    start, end = (np.take_along_axis(quantiles, left[..., None] + k, -1)[..., 0] for k in (0, 1))
    share = np.divide(actual - start, end - start, out=(count - left - 0.5), where=end > start)
    return left + share


def values_at(quantiles: np.ndarray, probabilities: list[float], scores: np.ndarray) -> np.ndarray:
    """Read quantiles [n, G] at normal scores [n, P], holding the outermost beyond their range."""
    knots = torch.special.ndtri(torch.tensor(probabilities, dtype=torch.float64, device="cpu"))
    places = np.interp(scores, knots.numpy(), np.arange(len(knots)))
    left = places.astype(int).clip(max=len(knots) - 2)
    start, end = (np.take_along_axis(quantiles, left + k, 1) for k in (0, 1))
    return np.minimum(start + (places - left) * (end - start), end)
