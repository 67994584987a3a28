"""The origins of a backtest: every row of a test span, listed cutoffs, or a daily schedule."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from hybridtorch.data import Step
from hybridtorch.data.messages import counted, when
from hybridtorch.errors import ConfigError, DataError, SeriesError, warn
from hybridtorch.frames.series import FEWEST_POINTS, Series, kind_of, ticks, too_short
from hybridtorch.options import Plan


def origins_of(series: Series, plan: Plan, step: Step, horizon: int) -> np.ndarray:
    """Return the rising rows to forecast from. A listed cutoff may lie in any gap."""
    if plan.cutoffs:
        return _listed(series, plan.cutoffs, step)[:: plan.stride]
    if not plan.day_ahead:
        return _test_span(series, plan.test, horizon)[:: plan.stride]
    span = _test_span(series, plan.test, 1)
    gates = DayAhead(plan.day_ahead).gates(series, step, horizon, int(span[0]))
    if not len(gates):
        raise SeriesError(
            f"Series {str(series.name)!r} has no whole day in its test span. Raise test."
        )
    return gates[:: plan.stride]


def refit_stages(series: Series, origins: np.ndarray, refit: int | str) -> list[np.ndarray]:
    """Split the origins into those of each fit: by their count, or by a calendar rule.

    A rule starts a new fit at the first origin from each of its times on.
    """
    if not isinstance(refit, str):
        return np.split(origins, range(refit, len(origins), refit) if refit else [])
    if not isinstance(series.ds, pd.DatetimeIndex):
        raise ConfigError(f"refit={refit!r} needs times, and ds holds plain numbers. Give a count.")
    times, rule = series.ds[origins].tz_localize(None), to_offset(refit)
    # A rule such as "MS" has its own dates. One such as "28D" counts from the first origin.
    counted = isinstance(rule, pd.offsets.Tick | pd.offsets.Day)
    marks = pd.date_range(times[0] if counted else times[0].normalize(), times.max(), freq=rule)
    return np.split(origins, np.flatnonzero(np.diff(marks.searchsorted(times, "right"))) + 1)


def within_window(series: Series, end: int, window: int | str | None) -> tuple[Series, int]:
    """Cut off what lies more than `window` before the row `end`. Also return that row's place."""
    if isinstance(window, str):
        if not isinstance(series.ds, pd.DatetimeIndex):
            raise ConfigError(f"ds holds plain numbers, so give window in steps: {window!r}.")
        window = end - int(
            series.ds.searchsorted(series.ds[end - 1] - pd.Timedelta(window), "right")
        )
    if window is None or window >= end:
        return series, end
    return series.tail(len(series) - end + window), window


def _test_span(series: Series, test: float, horizon: int) -> np.ndarray:
    """Return the rows from which all `horizon` targets lie in the test span."""
    length = len(series) + series.skipped
    size = int(test) if test >= 1 else math.floor(Fraction(str(test)) * length)
    if series.count <= FEWEST_POINTS or size >= len(series):
        needed = FEWEST_POINTS + max(size, horizon)
        raise too_short(series.name, series.count, needed, f"for a backtest with test={test}")
    if size < horizon:
        raise SeriesError(
            f"Series {str(series.name)!r} has {length} points, so test={test} gives {size} to test "
            f"on, fewer than horizon={horizon}. Raise test, or lower the horizon."
        )
    return np.arange(len(series) - size - 1, len(series) - horizon)


def _listed(series: Series, cutoffs: list[Any], step: Step) -> np.ndarray:
    if series.count < FEWEST_POINTS:
        raise too_short(series.name, series.count, FEWEST_POINTS)
    stamps = _like(cutoffs, series.ds).unique().sort_values()
    rows, name = series.rows_at(ticks(stamps), step), f"Series {str(series.name)!r}"
    last = len(series) + series.trailing - 1
    if rows[0] < 0 or rows[0] > last:
        raise SeriesError(
            f"{name} runs from {when(series.ds[0])} to {when(series.ds[-1])}, and the first cutoff "
            f"is {when(stamps[0])}. Choose cutoffs within the data."
        )
    if (stray := rows % 1 != 0).any():
        nearest = series.stamps(last + 1, step)[min(int(rows[stray][0]), last)]
        raise SeriesError(
            f"{name} has no row at the cutoff {when(stamps[stray][0])}, as its step is {step}. Use "
            f"times of its grid, such as {when(nearest)}."
        )
    if (late := rows > last).any():
        warn(
            f"The data ends before {counted(int(late.sum()), 'cutoff')}, from "
            f"{when(stamps[late][0])} on, and no forecast is made there. To have one, add rows "
            "with a blank y up to the cutoff."
        )
    return rows[~late].astype(int)


def _like(cutoffs: list[Any], stamps: pd.Index) -> pd.Index:
    """Return the cutoffs as times of the data's kind. One without a zone is in the data's."""
    counts = [isinstance(each, int | np.integer) for each in cutoffs]
    if not isinstance(stamps, pd.DatetimeIndex) and all(counts):
        return pd.Index(cutoffs, dtype=np.int64)
    if not isinstance(stamps, pd.DatetimeIndex) or any(counts):
        raise ConfigError(f"The data's times are {kind_of(stamps)}. Give cutoffs of that kind.")
    try:
        times = [pd.Timestamp(each) for each in cutoffs]
        if stamps.tz is not None:
            times = [t.tz_convert(stamps.tz) if t.tz else t.tz_localize(stamps.tz) for t in times]
    except Exception as error:  # the class of a clock change's error depends on pandas' version
        raise ConfigError(f"cutoffs must be times such as 2024-03-01T09:00Z: {error}.") from None
    if any(t is pd.NaT or (t.tz is None) != (stamps.tz is None) for t in times):
        raise ConfigError(f"The data's times are {kind_of(stamps)}. Give cutoffs of that kind.")
    return pd.DatetimeIndex(times)


class DayAhead:
    """One forecast a day, at a local time such as "09:00 Europe/Paris", for the next local day."""

    def __init__(self, schedule: str) -> None:
        self.schedule = schedule
        clock, _, self.zone = schedule.partition(" ")
        self.time = pd.Timedelta(f"{clock}:00")

    def gates(self, series: Series, step: Step, horizon: int, first: int) -> np.ndarray:
        """Return each day's origin, from the row `first` on, whose next day is in the series."""
        days = self._local(series.ds[first:]).normalize().unique()
        origins, ends = self._rows(series, step, days)
        kept = (origins >= first) & (ends < len(series))
        self._require(horizon, (ends - origins)[kept])
        return origins[kept]

    def at_gate(self, panel: list[Series], step: Step, horizon: int) -> list[Series]:
        """Return the series up to the gate of the data's last day, with blanks if need be."""
        filled = [series for series in panel if len(series)]
        ends = [self._local(s.stamps(len(s) + s.trailing, step)[-1:]).normalize() for s in filled]
        result = []
        for series in panel:
            if len(series):
                [origin], [end] = self._rows(series, step, max(ends, key=lambda day: day[0]))
                self._require(horizon, np.array([end - origin]))
                series = series.through(origin, step).head(max(origin + 1, 0), horizon)
            result.append(replace(series, trailing=0))
        return result

    def delivered(self, cutoff: pd.Index, ds: pd.Index) -> np.ndarray:
        """Mark the targets that lie in the day after their cutoff's."""
        first, day = (self._local(each).to_numpy().astype("M8[D]") for each in (cutoff, ds))
        return day == first + np.timedelta64(1, "D")

    def _rows(
        self, series: Series, step: Step, days: pd.DatetimeIndex
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the last row up to each day's gate, and the last row of the day after."""

        def rows(local: pd.DatetimeIndex) -> np.ndarray:
            zone, earlier = self.zone or series.ds.tz, np.ones(len(local), bool)
            moments = local.tz_localize(zone, ambiguous=earlier, nonexistent="shift_forward")
            return series.rows_at(ticks(moments), step)

        ends = np.ceil(rows(days + pd.Timedelta(days=2))) - 1
        return np.floor(rows(days + self.time)).astype(int), ends.astype(int)

    def _require(self, horizon: int, needed: np.ndarray) -> None:
        if needed.max(initial=0) > horizon:
            raise ConfigError(
                f"day_ahead={self.schedule!r} reaches {needed.max()} steps past its origin, and "
                f"the horizon is {horizon}. Use horizon={needed.max()} or more."
            )

    def _local(self, stamps: pd.Index) -> pd.DatetimeIndex:
        if not isinstance(stamps, pd.DatetimeIndex) or (self.zone and stamps.tz is None):
            raise DataError(
                f"day_ahead={self.schedule!r} needs times{' in a time zone' * bool(self.zone)}, "
                f"and the data's are {kind_of(stamps)}. Give ds its zone, or leave the zone out."
            )
        return (stamps.tz_convert(self.zone) if self.zone else stamps).tz_localize(None)
