"""Real series that ship with the package."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hybridtorch.data.reader import read
from hybridtorch.errors import check_choice

__all__ = ["credit", "load", "names", "path", "target", "weather_runs"]


class _Shipped(NamedTuple):
    target: str
    credit: str


_ENGIE = (
    "ENGIE, La Haute Borne wind farm (opendata-renewables.engie.com, updated 9 October 2019), "
    "Etalab Open Licence 2.0; averaged to hours."
)
_ERA5 = (
    "Losses from the plant table of OpenOA's example. Wind at 100 m from ERA5 (Hersbach et al.), "
    "CC BY: contains modified Copernicus Climate Change Service information. ERA5 is a "
    "reanalysis, made afterwards, so it gives better scores than a real forecast would."
)
_SETS = {
    "la_haute_borne": _Shipped("power_kw", _ENGIE),
    "la_haute_borne_turbines": _Shipped("power_kw", _ENGIE),
    "la_haute_borne_weather": _Shipped("power_kw", f"{_ENGIE} {_ERA5}"),
    "lynx": _Shipped("lynx", "Canadian lynx trappings, Elton and Nicholson (1942)."),
    "sunspots": _Shipped("sunspots", "Wolf's annual sunspot numbers, NOAA NGDC, public domain."),
}


def names() -> list[str]:
    """Return the names of the shipped data sets."""
    return list(_SETS)


def load(name: str) -> pd.DataFrame:
    """Return a shipped data set on its grid: `unique_id`, `ds`, `y` and its other columns."""
    return read(path(name), target(name))


def weather_runs() -> pd.DataFrame:
    """Return the wind of `la_haute_borne_weather` as runs: `issued`, `ds`, `u100` and `v100`.

    A run is issued every 12 hours and covers the next 72, as far as the data reach. The runs are
    cut from a reanalysis, so their error does not grow with the lead: they flatter a real forecast.
    """
    wind = load("la_haute_borne_weather")[["ds", "u100", "v100"]]
    issues, leads = np.meshgrid(np.arange(0, len(wind), 12), np.arange(1, 73), indexing="ij")
    is_known = issues + leads < len(wind)
    runs = wind.take((issues + leads)[is_known]).reset_index(drop=True)
    runs.insert(0, "issued", wind["ds"].array.take(issues[is_known]))
    return runs


def path(name: str) -> Path:
    """Return the gzipped CSV file that holds a data set."""
    _find(name)
    return Path(__file__).parent / "shipped" / f"{name}.csv.gz"


def target(name: str) -> str:
    """Return the name that `y` has in a data set's file."""
    return _find(name).target


def credit(name: str) -> str:
    """Return the publisher and licence of a data set, to quote wherever it is shown."""
    return _find(name).credit


def _find(name: str) -> _Shipped:
    check_choice("data set", name, _SETS)
    return _SETS[name]
