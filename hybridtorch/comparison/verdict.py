"""The verdict, in plain words, and the losses that it rests on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hybridtorch.comparison.entrants import BASELINES, LOOK_AHEAD
from hybridtorch.data.messages import counted, listed
from hybridtorch.evaluation.significance import ALPHA, diebold_mariano, fewest_origins, holm

Verdict = tuple[str | None, list[str]]
"""The winner, if any, and the sentences."""

_CLEAR_SIGNAL = 0.75  # a share of the mean's squared error
_SIGNAL_ALPHA = 0.001  # where ARIMA is the mean, a test at ALPHA would only repeat the main one


class Losses(NamedTuple):
    """The sum of a model's squared errors at each origin, and that of the errors themselves."""

    squared: np.ndarray
    signed: np.ndarray


class Origins:
    """The cutoffs of a backtest that have an observed target.

    All steps and all series of a cutoff make one loss. Turbines share their weather, so their
    errors are not separate evidence.

    Attributes:
        count: how many there are.
        overlap: the most cutoffs that lie between a forecast's own and its target.
    """

    def __init__(self, backtest: pd.DataFrame) -> None:
        self._known = backtest["y"].notna().to_numpy()
        rows = backtest[self._known]
        self._actual = rows["y"].to_numpy(float)
        self._places, cutoffs = pd.factorize(rows["cutoff"], sort=True)
        self.count = len(cutoffs)
        self.overlap = int((cutoffs.searchsorted(rows["ds"]) - self._places).max())

    def losses(self, forecasts: Sequence[pd.Series | np.ndarray]) -> Losses:
        """Return each cutoff's sums, averaged over the seeds' forecasts."""
        errors = [np.asarray(values, float)[self._known] - self._actual for values in forecasts]
        squared, signed = (
            np.mean([np.bincount(self._places, error**power) for error in errors], axis=0)
            for power in (2, 1)
        )
        return Losses(squared, signed)

    def test(self, losses: Losses, reference: Losses) -> tuple[float, float]:
        """Return the Diebold-Mariano statistic and its p-value."""
        # Errors at the rounding of the values themselves are no evidence.
        floor = np.bincount(self._places, (1e-10 * self._actual) ** 2)
        own, other = (np.maximum(each.squared, floor) for each in (losses, reference))
        errors = np.stack([losses.signed, reference.signed])
        return diebold_mariano(own, other, self.overlap, errors)


@dataclass(frozen=True)
class Evidence:
    """What a verdict rests on.

    Attributes:
        table: the scores, best first, indexed by model.
        losses: the loss at each origin, for the models that do not look ahead.
        mean: that of always forecasting the mean of the training data.
    """

    table: pd.DataFrame
    reference: str
    origins: Origins
    losses: dict[str, Losses]
    mean: Losses

    def on_all(self) -> Verdict:
        """Name the best of the models that are significantly better than the reference."""
        ranked = [name for name in self.table.index if name in self.losses]
        best, reference = ranked[0], _spoken(self.reference)
        if self._too_short():
            return None, [*self._too_short(), f"{_spoken(best)} has the lowest RMSE."]
        better = [name for name in ranked if self._side(name) < 0]
        worse = [name for name in ranked if self._side(name) > 0]
        lagging = [f"Significantly worse than {reference}: {_joined(worse)}."] if worse else []
        if not better:
            lead = f"{reference} itself has the lowest RMSE."
            if best != self.reference:
                lead = self._by_chance(best)
            headline = f"No model is significantly better than {reference} here."
            return None, [headline, lead, *lagging, *self._no_signal(best)]
        winner = better[0]
        if self._no_signal(winner):
            found = f"{_spoken(winner)} does beat {reference}: {self._gap(winner)}."
            return None, ["There is no winner here.", found, *self._no_signal(winner)]
        sentences = [
            f"{_spoken(winner)} is significantly better than {reference} here.",
            f"Over {counted(self.origins.count, 'origin')}, {self._gap(winner)}.",
        ]
        sentences += self._behind_persistence(winner)
        if best != winner:
            sentences.append(self._by_chance(best))
        if better[1:]:
            sentences.append(f"Also significantly better than {reference}: {_joined(better[1:])}.")
        others = [name for name in ranked if name not in (winner, self.reference, "persistence")]
        tests = [self.origins.test(self.losses[winner], self.losses[name]) for name in others]
        adjusted = holm([p for _, p in tests])
        close = [name for name, p in zip(others, adjusted, strict=True) if p >= ALPHA]
        if close:
            sentences.append(f"The test cannot tell {_spoken(winner)} from {_joined(close)}.")
        return winner, sentences + lagging

    def on_one(self, name: str) -> Verdict:
        """Say how one model stands against the reference."""
        if name not in self.losses:
            return None, [f"{name} sees the future: its scores cannot be had in operation."]
        if name == self.reference:
            return None, [f"{_spoken(name)} is the baseline that other models are tested against."]
        if self._too_short():
            return None, [*self._too_short(), f"For {_spoken(name)}, {self._gap(name)}."]
        side = self._side(name)
        standing = {
            -1: "significantly better than",
            0: "not significantly different from",
            1: "significantly worse than",
        }[side]
        doubts = self._no_signal(name) if side < 0 else []
        return name if side < 0 and not doubts else None, [
            f"{_spoken(name)} is {standing} {_spoken(self.reference)} here.",
            f"Over {counted(self.origins.count, 'origin')}, {self._gap(name)}.",
            *doubts,
        ]

    def caveats(self, asked: str, left_out: dict[Any, str]) -> list[str]:
        """Return a sentence on each thing that kept a model or a series out of the contest."""
        sentences = []
        scored = self.table[self.table["error"].isna()]
        for name in scored.index[scored["lookahead"]]:
            twin, rmse = name.removesuffix(LOOK_AHEAD), scored["rmse"]
            sentences.append(
                f"With look-ahead, {twin} scores an RMSE of {rmse[name]:.4g}; without, "
                f"{rmse[twin]:.4g}. Only the second can be had in operation."
                if twin in rmse
                else f"{name} sees the future, so it is not tested and cannot win."
            )
        failed = list(self.table.index.difference(scored.index, sort=False))
        if failed:
            sentences.append(f"Failed, and not compared: {_joined(failed)}.")
        if asked != self.reference:
            sentences.append(f"Persistence stands in for {_spoken(asked)} as the reference.")
        if left_out:
            sentences.append(f"Left out for every model: series {listed(left_out, 5)}.")
        return sentences

    def _side(self, name: str) -> int:
        """Return -1 if significantly better than the reference, 1 if worse, or else 0."""
        row = self.table.loc[name]
        return int(np.sign(row["dm_stat"])) if row["dm_p"] < ALPHA else 0

    def _behind_persistence(self, name: str) -> list[str]:
        """Beating a poor reference is worth little if the last value does as well."""
        statistic, p = self.origins.test(self.losses[name], self.losses["persistence"])
        if name == "persistence" or (statistic < 0 and p < ALPHA):
            return []
        standing = "is not significantly better than" if statistic < 0 else "does not beat"
        return [f"But it {standing} persistence: {self._gap_to(name, 'persistence', p)}."]

    def _gap(self, name: str) -> str:
        return self._gap_to(name, self.reference, self.table["dm_p"][name])

    def _gap_to(self, name: str, rival: str, p: float) -> str:
        (own, other), reference = self.table["rmse"][[name, rival]], _spoken(rival)
        test = "" if math.isnan(p) else " (p < 0.001)" if p < 0.001 else f" (p = {p:.3f})"
        if other == 0 or abs(own / other - 1) < 0.0005:
            return f"its RMSE is {own:.4g}, against {other:.4g} for {reference}{test}"
        side = "lower" if own < other else "higher"
        return f"its RMSE is {abs(own / other - 1):.1%} {side} than that of {reference}{test}"

    def _by_chance(self, name: str) -> str:
        return f"{_spoken(name)} comes first, but that may be chance: {self._gap(name)}."

    def _too_short(self) -> list[str]:
        needed = fewest_origins(self.origins.overlap)
        if self.origins.count >= needed:
            return []
        return [
            "The test span is too short to tell the models apart.",
            f"It has {counted(self.origins.count, 'origin')}, and a test needs at least {needed}.",
        ]

    def _no_signal(self, name: str) -> list[str]:
        """On white noise everything beats persistence, so beating the mean is asked for too."""
        statistic, p = self.origins.test(self.losses[name], self.mean)
        # On a slow series the mean's errors are so alike that the test misses even a wide gap.
        far_better = self.losses[name].squared.sum() < _CLEAR_SIGNAL * self.mean.squared.sum()
        if far_better or (statistic < 0 and p < _SIGNAL_ALPHA):
            return []
        return [
            f"Always forecasting the mean of the training data is not clearly worse than "
            f"{_spoken(name)}: there may be nothing to forecast at this horizon."
        ]


def _spoken(name: str) -> str:
    return dict(zip(BASELINES, ("persistence", "ARIMA"), strict=True)).get(name, name)


def _joined(names: list[str]) -> str:
    *first, last = map(_spoken, names)
    return f"{', '.join(first)} and {last}" if first else last
