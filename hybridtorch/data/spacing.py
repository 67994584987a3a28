"""Find the step of sorted stamps despite gaps, and the stamps that do not keep to it."""

import numpy as np
import pandas as pd

from hybridtorch.data.step import DAY, HOUR, MINUTE, SECOND, Kind, Step, split

_HEAD = 5000


def infer_step(stamps: pd.Index, codes: np.ndarray) -> Step | None:
    """Return the step that most stamps keep to, or None if no series has two of them.

    `codes` numbers the series. Rows are sorted by series, then time, without repeats.
    """
    within = codes[1:] == codes[:-1]
    if not within.any():
        return None

    def fit(kind: Kind) -> tuple[Step, float]:
        ticks, phase = split(kind, stamps)
        count = _common_count(np.diff(ticks)[within], ticks, codes)
        return Step(kind, count), float(off_grid(ticks, phase, count, codes).mean())

    if not isinstance(stamps, pd.DatetimeIndex):
        return fit("integer")[0]
    moves = np.diff(split("elapsed", stamps)[0])
    first = moves[within.argmax()]
    if 0 < first <= HOUR and ((moves == first) | ~within).all():
        return Step("elapsed", int(first))
    elapsed = fit("elapsed")
    typical = elapsed[0].count
    fits = []  # of those that fit equally well, the first wins
    if np.median(moves[within]) >= 27 * DAY:
        fits += [fit("month_end"), fit("month")]
    zone_shifts = stamps.tz is not None and stamps.tz.utcoffset(None) is None
    if zone_shifts and typical >= 23 * HOUR:
        fits += [fit("clock"), elapsed]
    elif zone_shifts and typical > HOUR:
        fits += [elapsed, fit("clock")]
    else:
        fits += [elapsed]
    step = min(fits, key=lambda candidate: candidate[1])[0]
    if step.count == DAY and _skips_weekends(stamps, within):
        return Step("business_day")
    return step


def off_grid(ticks: np.ndarray, phase: np.ndarray, count: int, codes: np.ndarray) -> np.ndarray:
    """Mark the stamps that are not on the grid that most stamps of their series share."""
    within = codes[1:] == codes[:-1]
    remainder = ticks % count
    moved = (remainder[1:] != remainder[:-1]) | (phase[1:] != phase[:-1])
    if not (moved & within).any():
        return phase < 0
    keys = pd.DataFrame({"series": codes, "remainder": remainder, "phase": phase})
    grid = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    votes = pd.Series(np.where(phase < 0, 0, np.bincount(grid)[grid]))
    winner = grid[votes.groupby(codes).transform("idxmax").to_numpy()]
    return (grid != winner) | (phase < 0)


def fill_of(ticks: np.ndarray) -> float:
    """Return the share of the moves between distinct ticks that are of the commonest length.

    Months differ in length, so moves of that size count as one length.
    """
    moves = np.diff(np.unique(ticks))
    if not len(moves):
        return 0.0
    moves = np.where(moves >= 28 * DAY, np.round(moves / (30.44 * DAY)) * -1, moves)
    return float(np.unique(moves, return_counts=True)[1].max() / len(moves))


def steadied(ticks: np.ndarray, codes: np.ndarray) -> np.ndarray | None:
    """Return stamps rounded to the minute or second, if they only jitter around such a grid."""
    if not (ticks % MINUTE).any():
        return None
    order = np.lexsort((ticks[:_HEAD], codes[:_HEAD]))
    moves = np.diff(ticks[order])[np.diff(codes[order]) == 0]
    typical = np.median(moves[moves > 0]) if (moves > 0).any() else 0
    unit = MINUTE if typical > 0.9 * MINUTE else SECOND
    rounded = (ticks + unit // 2) // unit * unit
    moved = rounded - ticks
    if not np.ptp(moved) or np.abs(moved).max() > 0.05 * typical:
        return None
    return rounded if fill_of(rounded) > max(0.5, fill_of(ticks)) else None


def _common_count(distances: np.ndarray, ticks: np.ndarray, codes: np.ndarray) -> int:
    distances = distances[distances > 0]
    if not len(distances):
        return 1
    if (distances == distances[0]).all():
        return int(distances[0])
    seen = pd.Series(distances).value_counts().sort_index()
    commonest, divisor = int(seen.idxmax()), int(np.gcd.reduce(seen.index.to_numpy()))
    if commonest == divisor:
        return commonest
    # A finer step needs broad support: one stray stamp must not halve the step of all the rest.
    finer_is_usual = (
        commonest <= 4 * divisor
        and (distances % commonest != 0).mean() >= 0.2
        and off_grid(ticks, np.zeros_like(ticks), commonest, codes).mean() >= 0.25
    )
    return divisor if finer_is_usual else commonest


def _skips_weekends(stamps: pd.DatetimeIndex, within: np.ndarray) -> bool:
    ticks, phase = split("business_day", stamps)
    return bool((phase >= 0).all() and (np.diff(ticks // 5)[within] > 0).any())
