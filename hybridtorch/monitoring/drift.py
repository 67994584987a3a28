"""Whether forecasts have drifted from what validation promised.

A single bad day is weather. So each day's shortfall, less an allowance, is added up, in Page's
(1954) cumulative sum: S = max(0, S + x - allowance). A shortfall x is clipped, so that no storm and
no faulty value raises the alarm alone, and S passes its limit only if the shortfalls last.
"""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Signal(NamedTuple):
    """What a rising sum means, and the constants of that sum."""

    meaning: str
    allowance: float
    clip: float
    limit: float


SIGNALS = {
    "error": Signal("the errors are larger than promised", 0.35, 1.3, 3.5),
    "too low": Signal("the forecasts are too low", 0.5, 1.5, 8.0),
    "too high": Signal("the forecasts are too high", 0.5, 1.5, 8.0),
    "skill": Signal("the skill over persistence is less than promised", 0.25, 1.0, 3.5),
    "coverage": Signal("the bands cover less than they should", 0.1, 0.6, 2.5),
}
# Among many series some sum is always high by chance, so the limit rises with their number.
_RISE_WITH_SERIES = 0.15
# Once a fault is over, the sum need not work off all that it has gathered.
_CEILING = 1.5
# A sum is often a little above 0 by chance. A drift is dated from when it passed this share.
_CHANCE = 0.2


@dataclass(frozen=True)
class Alarm:
    """A sum that is past its limit, and has been gathering since the origin `since`."""

    series: str
    signal: str
    since: Any


def levels_in(rows: pd.DataFrame) -> list[str]:
    """Return the levels of the journal's bands, narrowest first."""
    found = (re.fullmatch(r"forecast-hi-(.+)", name) for name in rows.columns)
    return sorted((each[1] for each in found if each), key=float)


def terms(rows: pd.DataFrame) -> pd.DataFrame:
    """Return, for each measured forecast, the values whose means make up its scores."""
    error = rows["forecast"] - rows["y"]
    columns = {
        "bias": error,
        "mae": error.abs(),
        "mse": error**2,
        "persistence_mse": (rows["persistence"] - rows["y"]) ** 2,
        "promised_mae": rows["promised_mae"],
        "promised_mse": rows["promised_rmse"] ** 2,
        "promised_persistence_mse": rows["promised_persistence_rmse"] ** 2,
    }
    for level in levels_in(rows):
        lower, upper = rows[f"forecast-lo-{level}"], rows[f"forecast-hi-{level}"]
        columns[f"coverage-{level}"] = (
            rows["y"].between(lower, upper).astype(float).where(lower.notna())
        )
    return pd.DataFrame(columns, dtype=float)


def periods(rows: pd.DataFrame) -> pd.Series:
    """Return the start of each origin's period: a day, or the horizon if that is longer."""
    origin = rows["cutoff"]
    timed = pd.api.types.is_datetime64_any_dtype(origin)
    if timed:
        origin = origin.dt.tz_localize(None).dt.normalize()
    # An hour less, so that a change of the clocks does not make a horizon of one day two.
    unit, slack = (pd.Timedelta(days=1), pd.Timedelta(hours=1)) if timed else (1, 0)
    length = unit * max(math.ceil(((rows["ds"] - rows["cutoff"]).max() - slack) / unit), 1)
    return origin.min() + (origin - origin.min()) // length * length


def evidence(rows: pd.DataFrame) -> pd.DataFrame:
    """Return each signal's sum as a share of its limit, by series and period."""
    means = terms(rows).groupby([rows["unique_id"], periods(rows).rename("period")]).mean()
    shortfalls = _shortfalls(means).unstack("unique_id")
    rise = 1 + _RISE_WITH_SERIES * math.log(rows["unique_id"].nunique())
    allowance, clip, limit = np.array([SIGNALS[name][1:] for name, _ in shortfalls]).T
    steps = (shortfalls.clip(-clip, clip, axis=1) - allowance) / (limit * rise)
    total, sums = np.zeros(steps.shape[1]), []
    for step in np.nan_to_num(steps.to_numpy(float)):
        sums.append(total := np.clip(total + step, 0, _CEILING))
    table = pd.DataFrame(sums, steps.index, steps.columns)
    return table.stack("unique_id", future_stack=True).swaplevel().sort_index()


def alarms(sums: pd.DataFrame) -> list[Alarm]:
    """Return the sums of `evidence` that end above their limit."""
    found = []
    latest = sums.groupby("unique_id").last().stack()
    for series, signal in latest.index[latest > 1]:
        path = sums.loc[series, signal]
        start = np.flatnonzero(np.append(0, path) <= _CHANCE)[-1]
        found.append(Alarm(series, signal, path.index[start]))
    return found


def _shortfalls(means: pd.DataFrame) -> pd.DataFrame:
    """Return each signal's x, in units of the promised error or as a share of the values."""
    rmse, naive, promised = (np.sqrt(means[f"{of}mse"]) for of in ("", "persistence_", "promised_"))
    ratio = (promised / np.sqrt(means["promised_persistence_mse"])).replace(np.inf, 1).fillna(1)
    # Without a promise, persistence's usual error is the measure of what is large.
    scale = promised.fillna(naive.groupby("unique_id").transform("mean"))
    covered = means.filter(like="coverage-")
    nominal = [float(name.removeprefix("coverage-")) / 100 for name in covered]
    with np.errstate(divide="ignore"):
        columns = {
            "error": np.log(means["mae"] / means["promised_mae"]),
            "too low": -means["bias"] / scale,
            "too high": means["bias"] / scale,
            "skill": (rmse - ratio * naive) / scale,
            "coverage": (nominal - covered).mean(axis=1),
        }
    return pd.DataFrame(columns)
