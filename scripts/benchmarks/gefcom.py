"""GEFCom2012 and GEFCom2014: what was known when, and how it is scored."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

WINDS = ["u10", "v10", "u100", "v100"]
SOLAR = ["tclw", "tciw", "sp", "rh", "tcc", "u10", "v10", "t2m", "ssrd", "strd", "tsr", "tp"]
PERCENTILES = np.arange(1, 100) / 100
LONGEST_MONTH, MONTHS_A_FIT = 744, 3
WINDOW, WINDOWS_A_FIT = 48, 52
ORIGINS = pd.date_range("2011-01-01", periods=156, freq="84h")
_NAMES = {"zone": "unique_id", "farm": "unique_id", "time": "ds", "issue_time": "issued"}


def zones(folder: Path) -> pd.DataFrame:
    """Return GEFCom2014's ten zones: the power as `y`, and the forecasts of the wind."""
    return _read(folder / "gefcom2014_wind.csv.gz")


def solar_zones(folder: Path) -> pd.DataFrame:
    """Return GEFCom2014's three solar farms: the power as `y`, and twelve forecasts."""
    return _read(folder / "gefcom2014_solar.csv.gz")


def months(
    frame: pd.DataFrame, first: str = "2013-01-01"
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Yield the history and the outlook of each of twelve months.

    No weather was given beyond a month's end, so its last hour fills the longest month's horizon.
    """
    by_time = frame.set_index(["unique_id", "ds"]).drop(columns="y")
    for start in pd.date_range(first, periods=12, freq="MS"):
        hours = pd.date_range(start, periods=LONGEST_MONTH + 1, freq="h")[1:]
        index = pd.MultiIndex.from_product(
            [by_time.index.levels[0], hours], names=["unique_id", "ds"]
        )
        given = by_time[by_time.index.get_level_values("ds") <= start + pd.offsets.MonthBegin()]
        yield frame[frame["ds"] <= start], given.reindex(index).ffill().reset_index()


def pinball(frame: pd.DataFrame, forecasts: list[pd.DataFrame]) -> float:
    """Return the mean score of the months' forecasts: `unique_id`, `ds` and the percentiles."""
    scores = []
    for forecast in forecasts:
        month = forecast[
            forecast["ds"] <= forecast["ds"].min().normalize() + pd.offsets.MonthBegin()
        ]
        month = month.merge(frame[["unique_id", "ds", "y"]]).dropna(subset="y")
        error = month[["y"]].to_numpy() - month.drop(columns=["unique_id", "ds", "y"]).to_numpy()
        scores.append(np.maximum(PERCENTILES * error, (PERCENTILES - 1) * error).mean())
    return float(np.mean(scores))


def farms(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return GEFCom2012's power with the test windows blank, its weather runs, and the answers."""
    power = _read(folder / "gefcom2012_power.csv.gz").query("usage != 'after'")
    runs = _read(folder / "gefcom2012_forecasts.csv.gz").drop(columns="wd")
    hidden = power.pop("usage") == "test"
    return power.assign(y=power["y"].mask(hidden)), runs, power[hidden]


def rmse(answers: pd.DataFrame, forecasts: pd.DataFrame) -> float:
    """Score `unique_id`, `ds` and `forecast`. A missing forecast makes the score NaN."""
    both = answers.merge(forecasts[["unique_id", "ds", "forecast"]], how="left")
    return float(np.sqrt(np.square(both["y"] - both["forecast"]).mean(skipna=False)))


def _read(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path).rename(columns=_NAMES | {"power": "y"})
    return frame.assign(
        **{name: pd.to_datetime(frame[name]) for name in {"ds", "issued"} & {*frame}}
    )
