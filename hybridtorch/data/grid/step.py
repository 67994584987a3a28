"""The spacing of a series: a duration, a calendar step or a count, and how it is found."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from hybridtorch.errors import DataError

Kind = Literal["elapsed", "clock", "business_day", "month", "month_end", "integer"]

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_MONTH_SECONDS = 365.2425 * 86_400 / 12
_MONDAY = np.datetime64("1970-01-05")
_ONE_DAY = np.timedelta64(1, "D")
_DURATIONS = {
    "week": 7 * DAY,
    "day": DAY,
    "hour": HOUR,
    "minute": MINUTE,
    "second": SECOND,
    "millisecond": 1000,
    "microsecond": 1,
}
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_HEAD = 5000
_CHANGING_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "America/Chicago"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago"),
)


@dataclass(frozen=True)
class Step:
    """The distance from one stamp of a series to the next.

    Attributes:
        kind: What is counted. `elapsed`: microseconds, whatever the clocks do. `clock`:
            microseconds on the local clock, so a day may last 23 or 25 hours. `business_day`:
            Mondays to Fridays. `month`: months, keeping the day. `month_end`: months, on their
            last day. `integer`: plain numbers, for a series without times.
        count: How many of them make one step.
    """

    kind: Kind
    count: int = 1

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind) or type(self.count) is not int or self.count < 1:
            raise DataError(f"{self.count!r} of {self.kind!r} is not a time step.")

    @property
    def seconds(self) -> float | None:
        """The nominal length: the average for calendar steps, None for integer steps."""
        if self.kind == "integer":
            return None
        if self.kind == "business_day":
            return self.count * 86_400 * 7 / 5
        if self.kind in ("month", "month_end"):
            return self.count * _MONTH_SECONDS
        return self.count / SECOND

    @property
    def fixed(self) -> bool:
        """Whether every step lasts exactly `seconds` in elapsed time."""
        return self.kind == "elapsed"

    def after(self, last: Any, n: int) -> pd.Index:
        """Return the `n` stamps that follow `last`, in its zone and resolution."""
        like = pd.Index([last]) if self.kind == "integer" else pd.DatetimeIndex([last])
        tick, phase = split(self.kind, like)
        return join(self.kind, tick + self.count * np.arange(1, n + 1), phase, like)

    def to_json(self) -> dict[str, Any]:
        """Return a description that `from_json` turns back into this step."""
        return {"kind": self.kind, "count": self.count}

    @classmethod
    def from_json(cls, description: Any) -> "Step":
        """Return the step that `to_json` described."""
        try:
            return cls(description["kind"], description["count"])
        except (KeyError, TypeError):
            raise DataError(f"{description!r} does not describe a time step.") from None

    def __str__(self) -> str:
        if self.kind == "integer":
            return _in_words(self.count, {"step": 1})
        if self.kind == "business_day":
            return _in_words(self.count, {"business day": 1})
        if self.kind in ("month", "month_end"):
            return _in_words(self.count, _MONTHS) + (" (end)" if self.kind == "month_end" else "")
        return _in_words(self.count, _DURATIONS) + (" (local)" if self.kind == "clock" else "")


def _in_words(count: int, units: dict[str, int]) -> str:
    name, size = next(unit for unit in units.items() if count % unit[1] == 0)
    return f"{count // size} {name}{'' if count == size else 's'}"


def split(kind: Kind, stamps: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Return each stamp's tick, in the unit that `kind` counts, and its phase within the tick.

    Stamps share a grid when their phases are equal and their ticks are whole steps apart.
    A negative phase marks a stamp that no grid of this kind holds, such as a business Sunday.
    """
    zeros = np.zeros(len(stamps), dtype=np.int64)
    if not isinstance(stamps, pd.DatetimeIndex):
        return stamps.to_numpy(dtype=np.int64), zeros
    naive = stamps
    if stamps.tz is not None:
        naive = stamps.tz_convert(None) if kind == "elapsed" else stamps.tz_localize(None)
    moments = naive.to_numpy().astype("datetime64[us]", copy=False)
    if kind in ("elapsed", "clock"):
        return moments.view(np.int64), zeros
    days = moments.astype("datetime64[D]")
    time_of_day = (moments - days).view(np.int64)
    if kind == "business_day":
        return np.busday_count(_MONDAY, days), np.where(np.is_busday(days), time_of_day, -1)
    months = days.astype("datetime64[M]")
    if kind == "month":
        in_every_month = (days - months).view(np.int64) < 28
        phase = np.where(in_every_month, (moments - months).view(np.int64), -1)
        return months.view(np.int64), phase
    is_last_day = (days + _ONE_DAY).astype("datetime64[M]") != months
    return months.view(np.int64), np.where(is_last_day, time_of_day, -1)


def join(kind: Kind, ticks: np.ndarray, phase: np.ndarray, like: pd.Index) -> pd.Index:
    """Undo `split`, in the zone and resolution of `like`."""
    if not isinstance(like, pd.DatetimeIndex):
        return pd.Index(ticks, dtype=np.int64)
    if kind == "business_day":
        starts = np.busday_offset(_MONDAY, ticks)
    elif kind == "month":
        starts = ticks.astype("datetime64[M]")
    elif kind == "month_end":
        starts = (ticks + 1).astype("datetime64[M]").astype("datetime64[D]") - _ONE_DAY
    else:
        starts = ticks.astype("datetime64[us]")
    stamps = pd.DatetimeIndex(starts.astype("datetime64[us]") + phase.astype("timedelta64[us]"))
    if like.tz is not None and kind == "elapsed":
        stamps = stamps.tz_localize("UTC").tz_convert(like.tz)
    elif like.tz is not None:
        stamps = on_clock(stamps, like.tz)
    return stamps.as_unit(like.unit)


def on_clock(wall: np.ndarray | pd.Index, zone: dt.tzinfo) -> pd.DatetimeIndex:
    """Return the first moment at which a zone's clock shows each time, or has passed it."""
    earlier = np.ones(len(wall), dtype=bool)
    return pd.DatetimeIndex(wall).tz_localize(zone, ambiguous=earlier, nonexistent="shift_forward")


def shifts(zone: dt.tzinfo | None) -> bool:
    """Tell a zone whose clocks may change from a fixed offset."""
    return zone is not None and zone.utcoffset(None) is None


def likely_zone(wall: np.datetime64, step: int | None = None) -> str | None:
    """Return a zone whose clocks change on the day of a time, as an example for a message.

    Without `step`, the length of a market's periods, the change must be at about that hour.
    """
    day = pd.Timestamp(wall).normalize()
    hours = pd.date_range(day - pd.Timedelta("1h"), periods=27, freq="h")
    fits = {}
    for zone in _CHANGING_ZONES:
        odd = hours[hours.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna()]
        if len(odd) and odd[0].normalize() == day:
            fits[zone] = abs(pd.Timestamp(wall).floor("h") - odd[0])
    if step is None:
        return min(
            (z for z in fits if fits[z] <= pd.Timedelta("1h")), key=fits.__getitem__, default=None
        )
    return (
        "Europe/London"
        if step == 30 * MINUTE and "Europe/London" in fits
        else next(iter(fits), None)
    )


def firsts_of(*keys: np.ndarray) -> np.ndarray:
    """Mark the first row, and each one at which a key changes."""
    return np.append(True, np.logical_or.reduce([key[1:] != key[:-1] for key in keys]))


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
    if shifts(stamps.tz) and typical >= 23 * HOUR:
        fits += [fit("clock"), elapsed]
    elif shifts(stamps.tz) and typical > HOUR:
        fits += [elapsed, fit("clock")]
    else:
        fits += [elapsed]
    step = min(fits, key=lambda candidate: candidate[1])[0]
    if step.count == DAY:
        days, phase = split("business_day", stamps)
        if (phase >= 0).all() and (np.diff(days // 5)[within] > 0).any():  # weekends are skipped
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
    typical = np.quantile(moves[moves > 0], 0.5, method="lower") if (moves > 0).any() else 0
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
