"""Read `future_file` and `data.sites_file`, and bring the weather onto the clock of the data."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from hybridtorch import data as reader
from hybridtorch.cli.config.sections import WEATHER_KEYS, Data
from hybridtorch.data.grid.step import shifts
from hybridtorch.data.messages import listed
from hybridtorch.data.weather.reader import read_weather_with_report
from hybridtorch.data.weather.summary import WeatherReading
from hybridtorch.errors import DataError, HybridTorchWarning

_OF_ANY_FILE = ("timezone", "resample", "duplicates", "missing", "dayfirst")


def read_sites(data: Data, series: Sequence[str] | None) -> pd.DataFrame | None:
    """Return the rows of `data.sites_file` for some series. A lone site is the lone series'."""
    if data.future.get("sites_file") is None:
        return None
    sites = reader.read_sites(data.future["sites_file"])
    if series is None:
        return sites
    if len(sites) == len(series) == 1:  # a series without an id is named after its column
        return sites.assign(unique_id=series[0])
    if absent := [name for name in series if name not in set(sites["unique_id"])]:
        raise DataError(
            f"data.sites_file lacks the series {listed(absent, 5)}; it has "
            f"{listed(sites['unique_id'], 5)}. Give each series a row under its own name."
        )
    return sites[sites["unique_id"].isin(series)].reset_index(drop=True)


def read_future(
    data: Data, sites: pd.DataFrame | None, times: Any
) -> tuple[pd.DataFrame, WeatherReading] | tuple[None, None]:
    """Return `future_file` and how it was read. `times` is the type of the data's `ds`."""
    if data.future.get("path") is None:
        return None, None
    frame, reading = _read(data, sites)
    own, zone = data.future["future_timezone"], data.reading["timezone"]
    said = list(reading.warnings)
    if reading.unzoned and own is None and zone is not None:
        said.append(
            f"{reading.unzoned[0]} states no time zone, so it was read in that of the data, "
            f"{zone}. Weather is mostly in UTC: set data.future_timezone=UTC, or "
            f"data.future_timezone={zone} if that is right."
        )
    zone = getattr(frame["ds"].dtype, "tz", None)
    if zone is None and getattr(times, "tz", None) and frame["ds"].dtype.kind == "M":
        raise DataError(
            f"The data's times have a zone, and {reading.unzoned[0]} states none. Name it, as in "
            "data.future_timezone=UTC."
        )
    if zone is not None and getattr(times, "kind", "") == "M" and not getattr(times, "tz", None):
        problem = f"The weather is in {zone}, and the data states no time zone"
        if own is not None or shifts(zone):
            raise DataError(f"{problem}. Name that of the data, as in data.timezone={zone}.")
        said.append(f"{problem}, so it was taken to be in {zone} too. Set data.timezone.")
        for key in frame.columns.intersection(["issued", "ds"]):
            frame[key] = frame[key].dt.tz_localize(None)
    for text in said:
        warnings.warn(text, HybridTorchWarning, stacklevel=2)
    return frame, replace(reading, warnings=tuple(said))


def _read(data: Data, sites: pd.DataFrame | None) -> tuple[pd.DataFrame, WeatherReading]:
    """Read with the options of `data`, and failing that without those that fit only its file."""
    own = {argument: data.future[name] for name, argument in WEATHER_KEYS.items()}
    own |= {"sites": sites, "table_zone": data.future["future_timezone"]}
    options = {name: value for name, value in data.reading.items() if name != "target"}
    general = {name: options[name] for name in _OF_ANY_FILE}
    if any(value is not None for name, value in options.items() if name not in general):
        with suppress(DataError):
            return read_weather_with_report(data.future["path"], **own, **options)
    try:
        return read_weather_with_report(data.future["path"], **own, **general)
    except DataError as error:
        text = str(error).replace("data.timezone=", "data.future_timezone=")
        raise DataError(f"In future_file: {text}") from None
