"""Learning how far a series can move, from training values that may hold bad ones."""

from typing import NamedTuple

import numpy as np
import torch

from hybridtorch.pipeline.screening.marks import typical_step

_ENDLESS = 1e30
_FEWEST_MOVES = 8
_MAGNITUDE = 5


class Limits(NamedTuple):
    """What a column did in training, its suspect values aside.

    Attributes:
        reach: the longest believable step.
        pace: the median step of its liveliest stretch.
        low, high, mean: its range and its mean.
        slack: how far a covariate may leave that range before it counts.
        slope: that of a covariate's regression on the recent level of y.
    """

    reach: float = _ENDLESS
    pace: float = _ENDLESS
    low: float = 0.0
    high: float = 0.0
    mean: float = 0.0
    slack: float = _ENDLESS
    slope: float = 0.0


def learn_limits(values: np.ndarray) -> Limits:
    """Return the limits of a series [T], in which NaN is a gap.

    The reach is at least twice the longest step between trusted values. It is more for a short
    series, and for one with a heavy tail, whose records are broken by more.
    """
    values = values[np.isfinite(values)]
    if not values.any():
        return Limits()
    # A logger's code counts once, however long it repeats. A long stop at zero is real.
    distinct = values[np.append(True, (values[1:] != values[:-1]) | (values[1:] == 0))]
    trusted = distinct[~_suspects(distinct)]
    low, high, mean = float(trusted.min()), float(trusted.max()), float(trusted.mean())
    size = max(abs(low), abs(high))
    steps = np.abs(np.diff(trusted))
    steps = np.sort(steps[steps > 1e-9 * size])
    if len(steps) < _FEWEST_MOVES:
        return Limits(10 * size, size, low, high, mean) if size else Limits()
    longest = min(steps[-1], 2 * steps[-3])  # one jump, there and back, is not a habit
    tail = longest / np.quantile(steps, 0.9)
    reach = float(longest * np.clip(tail / 3, 2, 10) * (1 + 60 / len(steps)))
    # A plant that still idles at times can start or stop within one step.
    if low > -size / 20 and np.mean(np.abs(trusted[len(trusted) // 2 :]) < size / 50) > 0.01:
        reach = max(reach, 1.3 * size)
    pace = float(typical_step(torch.from_numpy(trusted)[None]).max())
    return Limits(reach, max(pace, reach / 50), low, high, mean)


def covariate_limits(values: np.ndarray) -> Limits:
    """Return the limits of a covariate [T], which must also stay near its training range."""
    values = values[np.isfinite(values)]
    if not len(values):
        return Limits()
    limits, early = learn_limits(values), learn_limits(values[: len(values) * 4 // 5])
    # A model validates on the last rows, so it cannot learn a range that they alone hold.
    if 0 < 10 * (early.high - early.low) < limits.high - limits.low:
        limits = early
    values = values[(values >= limits.low) & (values <= limits.high)]
    if not len(values):
        return limits
    halves = np.array_split(values, 2)
    drifts = len(values) > 1 and abs(halves[0].mean() - halves[1].mean()) > values.std()
    slack = (limits.high - limits.low) * (1.0 if drifts else 0.01)
    return limits._replace(mean=float(values.mean()), slack=slack + 1e-9 * abs(limits.high))


def _suspects(values: np.ndarray) -> np.ndarray:
    """Mark, with hindsight, the values that must not set the limits."""
    from scipy.ndimage import median_filter

    level = median_filter(values, 23, mode="mirror")
    away = np.abs(values - level)
    if np.count_nonzero(away) < _FEWEST_MOVES:
        return np.zeros(len(values), bool)
    suspect = away > _cliff(away)
    size = np.abs(values[~suspect]).max()
    slipped = (np.abs(values) > _MAGNITUDE * size) | (_MAGNITUDE * np.abs(values) < np.abs(level))
    run = np.cumsum(np.append(True, suspect[1:] != suspect[:-1]))
    suspect &= ((np.bincount(run) == 1) | (np.bincount(run, slipped) > 0))[run]
    rises = (values - level)[suspect]
    if suspect.any() and np.median(np.abs(values[suspect])) < _MAGNITUDE * size:
        peaks = (rises > 0) & (rises < 10 * np.median(rises))
        if peaks.mean() > 0.8 and _habitual(values, np.flatnonzero(suspect)[peaks], rises[peaks]):
            suspect[suspect] = ~peaks
    return suspect


def _cliff(away: np.ndarray) -> float:
    """Return the distance from the series' level beyond which its values are not its own.

    A real tail thins out: most excursions that pass a height pass it by little, on their way up
    or down. Bad values start and end far above the height at which the real ones give out.
    """
    rare = min(max(len(away) // 20, 12), len(away))
    height = max(np.sort(away)[-rare], 2 * np.median(away[away > 0]))
    lower, upper = np.minimum(away[1:], away[:-1]), np.maximum(away[1:], away[:-1])
    while len(upper):
        crossings = upper[(lower <= height) & (upper > height)]
        sheer = height * (1.75 if len(crossings) >= 20 else 2.5)  # few need to stand out more
        if len(crossings) and np.mean(crossings > sheer) >= 0.8:
            return float(sheer)
        height *= 1.1
        lower, upper = lower[upper > height], upper[upper > height]
    return np.inf


def _habitual(values: np.ndarray, rows: np.ndarray, rises: np.ndarray) -> bool:
    """Tell whether lone peaks come at regular times, or in many sizes on a firm base."""
    if len(rows) < 3:
        return False
    waits, (small, middle, large) = np.diff(rows), np.quantile(rises, [0.25, 0.5, 0.75])
    firm = np.quantile(values, 0.01) > 0.4 * np.median(values) > 0
    return bool(waits.std() < 0.1 * waits.mean() or (firm and large - small > middle / 4))
