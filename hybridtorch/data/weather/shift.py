"""Notice weather that is in another time zone than it seems: power follows the wind at once."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from hybridtorch.data.messages import counted
from hybridtorch.data.names import is_direction_name
from hybridtorch.data.weather.piece import variables_of
from hybridtorch.data.weather.sampling import at_site
from hybridtorch.data.weather.summary import WeatherReading
from hybridtorch.data.weather.units import quantity_of

_HOUR = pd.Timedelta("1h")
_SHIFTS = np.arange(-15, 16)
_FEWEST_HOURS, _MOST_HOURS = 200, 9000
_MOST_SERIES = _MOST_WINDS = 5
_LEAST_AGREEMENT = 0.5
_SPEED = re.compile(r"(?i)wind|speed|(?<![a-z])(ws|wspd|si|ff)(?![a-z])")
_COMPONENTS = (("u", "v"), ("U", "V"), ("x", "y"), ("eastward", "northward"))


def with_timing(
    reading: WeatherReading, data: pd.DataFrame, weather: pd.DataFrame, target: str
) -> WeatherReading:
    """Add at which shift each provider's wind fits `y` best, and a warning if that is clear."""
    if "y" not in data or data["ds"].dtype.kind != "M" or weather["ds"].dtype.kind != "M":
        return reading
    said, warnings = [], []
    for provider, rows in weather.groupby("provider") if "provider" in weather else [("", weather)]:
        agreement = _agreement(data, rows, weather.attrs.get("units", {}))
        if agreement is None or agreement.max() < _LEAST_AGREEMENT:
            continue
        hours = int(agreement.idxmax())
        text = f"{target} and the wind{f' of {provider!r}' if provider else ''} agree best "
        if hours:
            text += (
                f"with the wind moved {counted(abs(hours), 'hour')} "
                f"{'later' if hours > 0 else 'earlier'} (rank correlation {agreement[hours]:.2f}, "
                f"against {agreement[0]:.2f} as they stand)"
            )
        said.append(text if hours else f"{text}as they stand (rank correlation {agreement[0]:.2f})")
        if _is_clear(hours, agreement):
            advice = "A time zone may be wrong: check data.timezone and data.future_timezone."
            warnings.append(f"{text}. {advice}")
    timing = (("Timing", "; ".join(said)),) if said else ()
    return replace(reading, rows=reading.rows + timing, warnings=(*reading.warnings, *warnings))


def _is_clear(hours: int, agreement: pd.Series) -> bool:
    """Tell a wrong clock by how much less is left unexplained.

    A weather model may itself be a little early or late, so a short shift has to gain more.
    """
    left = (1 - agreement[hours] ** 2) / (1 - max(agreement[0], 0) ** 2 + 1e-12)
    return bool(hours and left < (0.7 if abs(hours) <= 3 else 0.95))


def _agreement(data: pd.DataFrame, rows: pd.DataFrame, units: dict[str, str]) -> pd.Series | None:
    """Return the rank correlation at each shift, for the wind that agrees best."""
    if "issued" in rows:
        rows = rows.sort_values("issued", kind="stable")
    curves = []
    for name, series in islice(data.groupby("unique_id", sort=False), _MOST_SERIES):
        own = rows[rows["unique_id"].astype(str) == str(name)] if "unique_id" in rows else rows
        step = series["ds"].diff().median()
        if own.empty or not step <= 3 * _HOUR:
            continue
        # Means are stamped at their start or their end, so finer rows are centred on the hour.
        hours = (_hours(series["ds"]) + 0.5) // 1
        power = series["y"].groupby(hours.to_numpy()).mean().dropna().iloc[-_MOST_HOURS:]
        winds = (speed.groupby(_hours(own["ds"])).last().dropna() for speed in _speeds(own, units))
        found = [curve for wind in winds if (curve := _by_shift(power, wind)) is not None]
        curves += [max(found, key=pd.Series.max)] if found else []
    return sum(curves) / len(curves) if curves else None


def _by_shift(power: pd.Series, wind: pd.Series) -> pd.Series | None:
    if len(wind) < 2:
        return None
    known, wanted = wind.index.to_numpy(), power.index.to_numpy()[:, None] - _SHIFTS
    after = np.searchsorted(known, wanted).clip(1, len(known) - 1)
    is_covered = (
        (known[after] - known[after - 1] <= 6) & (wanted >= known[0]) & (wanted <= known[-1])
    )
    usable = is_covered.all(axis=1)
    if usable.sum() * max(1, np.diff(power.index).min(initial=3)) < _FEWEST_HOURS:
        return None
    ranks = pd.DataFrame(np.interp(wanted[usable], known, wind), columns=_SHIFTS).rank()
    own = power[usable].rank().reset_index(drop=True)
    return ranks.corrwith(own) if own.std() and ranks.std().all() else None


def _speeds(rows: pd.DataFrame, units: dict[str, str]) -> list[pd.Series]:
    """Return the wind speeds among the variables, with those that two components make."""
    numbers = rows[variables_of(rows)].select_dtypes("number").dropna(axis=1, how="all")
    names = [name for name in numbers if at_site(name) == name and not is_direction_name(name)]
    speeds, paired = [], set()
    for name in names:
        for east, north in _COMPONENTS:
            for found in re.finditer(east, name):
                if (other := name[: found.start()] + north + name[found.end() :]) in names:
                    speeds.append(np.hypot(numbers[name], numbers[other]))
                    paired |= {name, other}
    for name in names:
        if name not in paired and (
            quantity_of(units.get(name, "")) == "speed" or _SPEED.search(name)
        ):
            speeds.append(numbers[name])
    return speeds[:_MOST_WINDS]


def _hours(stamps: pd.Series) -> pd.Series:
    return (stamps - pd.Timestamp(0, tz=stamps.dt.tz)) / _HOUR
