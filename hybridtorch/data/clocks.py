"""Read the time of day from numbers: hours, hhmm, shares of a day, or the periods of a market."""

import datetime as dt

import numpy as np
import pandas as pd

from hybridtorch.data.messages import option
from hybridtorch.data.stamps import Times
from hybridtorch.data.step import DAY, HOUR, MINUTE, SECOND
from hybridtorch.errors import DataError

_SLOTS = {DAY: (24, 48, 96, 144, 288), HOUR: (2, 4, 6, 12, 60)}


def add_clock(
    times: Times, parts: dict[str, np.ndarray], name: str, zone: dt.tzinfo | None
) -> None:
    """Move midnights on to the time of day that `hour`, `minute`, `second` and `slot` give.

    Markets count their periods from local midnight, so the days of the clock changes have more or
    fewer of them. Such counts are elapsed time, and need the zone.
    """
    hours = parts.get("hour", np.zeros(len(times.wall)))
    last = np.nanmax(hours, initial=0)
    from_one = bool(np.nanmin(hours, initial=1) >= 1 and last in (23, 24, 25))
    if "slot" in parts:
        whole = HOUR if "hour" in parts else DAY
        since = (hours - from_one) * HOUR + _slot_starts(parts["slot"], whole, name)
        is_count, is_long = whole == DAY, bool((since >= DAY).any())
        form = "start of each numbered period"
    else:
        since = _since_midnight(hours, parts)
        is_count, is_long = False, from_one and last == 25 and _has_long_days(times.wall, hours)
        form = "hour 1 is 01:00, and hour 24 the next midnight" if from_one and last > 23 else ""
    times.form = ", ".join(filter(None, [times.form, form]))
    if zone is None and is_long:
        raise DataError(
            f"{name!r} counts past 24 hours on some days, as local time does when the clocks go "
            f"back. Name the zone, as in {option('timezone', 'Europe/London')}."
        )
    if zone is not None and (is_count or from_one):
        offsets = _offsets(times.wall, zone)
        is_short = _offsets(times.wall + np.timedelta64(1, "D"), zone) > offsets
        if is_count or is_long or (is_short.any() and np.nanmax(hours[is_short]) == 23):
            times.offsets, times.zone = offsets, zone
    is_real = (since >= 0) & (since <= DAY + HOUR * is_long)
    elapsed = np.where(is_real, since.round(), 0).astype(np.int64).astype("timedelta64[us]")
    times.wall = np.where(is_real, times.wall + elapsed, np.datetime64("NaT", "us"))


def _since_midnight(hours: np.ndarray, parts: dict[str, np.ndarray]) -> np.ndarray:
    minutes, seconds = parts.get("minute", 0.0), parts.get("second", 0.0)
    typical = np.nanquantile(hours, 0.98) if np.isfinite(hours).any() else 0
    hundredths = np.round(np.nan_to_num(hours) % 1 * 100, 6)
    if typical > 2400 and "minute" not in parts:
        hours, minutes, seconds = hours // 10_000, hours // 100 % 100, hours % 100
    elif typical > 25 and "minute" not in parts:
        hours, minutes = hours // 100, hours % 100
    elif (hundredths % 25 > 0).any() and (hundredths < 60).all() and not (hundredths % 1).any():
        hours, minutes = hours // 1, hundredths  # 12.30 for half past twelve
    elif hundredths.any():
        hours = hours * 24 if np.nanmax(hours) <= 1 else hours
        # Two decimals of an hour are good to 18 seconds: whole minutes were meant if all are near.
        unit = 60 if np.nanmax(np.abs(hours * 60 - np.round(hours * 60))) <= 0.31 else 3600
        hours = np.round(hours * unit) / unit
    since = np.round(hours * 3600) * SECOND + minutes * MINUTE + seconds * SECOND
    return np.where((minutes < 60) & (seconds < 61), since, np.nan)


def _slot_starts(slots: np.ndarray, whole: int, name: str) -> np.ndarray:
    numbers = slots - (np.nanmin(slots, initial=1) >= 1)
    used = np.nanmax(numbers, initial=0) + 1
    for count in _SLOTS[whole]:
        if used == count or (whole == DAY and 24 * used in (23 * count, 25 * count)):
            return numbers * (whole // count)
    raise DataError(
        f"{name!r} counts to {used:g}, so the length of its periods is unknown. Supply whole days, "
        f"or the times themselves; if it names series, pass {option('series', name)}."
    )


def _has_long_days(midnights: np.ndarray, hours: np.ndarray) -> bool:
    """Tell a 25th hour that follows a 24th from a slip of the pen."""
    return bool(np.isin(midnights[hours == 25], midnights[hours == 24]).all())


def _offsets(wall: np.ndarray, zone: dt.tzinfo) -> np.ndarray:
    earlier = np.ones(len(wall), dtype=bool)
    local = pd.DatetimeIndex(wall).tz_localize(zone, ambiguous=earlier, nonexistent="shift_forward")
    return (wall - local.tz_convert(None).to_numpy()) / np.timedelta64(1, "us")
