"""The spacing of a series: a duration, a calendar step or a count."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from hybridtorch.errors import DataError

__all__ = ["Step"]

Kind = Literal["elapsed", "clock", "business_day", "month", "month_end", "integer"]

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_MONTH_SECONDS = 365.2425 * 86_400 / 12
_MONDAY = np.datetime64("1970-01-05")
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
    is_last_day = (days + 1).astype("datetime64[M]") != months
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
        starts = (ticks + 1).astype("datetime64[M]").astype("datetime64[D]") - 1
    else:
        starts = ticks.astype("datetime64[us]")
    stamps = pd.DatetimeIndex(starts.astype("datetime64[us]") + phase.astype("timedelta64[us]"))
    if like.tz is not None and kind == "elapsed":
        stamps = stamps.tz_localize("UTC").tz_convert(like.tz)
    elif like.tz is not None:
        earlier = np.ones(len(stamps), dtype=bool)
        stamps = stamps.tz_localize(like.tz, ambiguous=earlier, nonexistent="shift_forward")
    return stamps.as_unit(like.unit)
