"""The development cases: every series, cut off where its test span starts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import gefcom

_TEST = 0.2
PRICE_DAYS, _LOAD_WEEKS = 728, 20


@dataclass(frozen=True)
class Case:
    """A backtest. `options` are the forecaster's, and `plan` the backtest's."""

    frame: pd.DataFrame
    horizon: int
    options: dict[str, Any] = field(default_factory=dict)
    plan: dict[str, Any] = field(default_factory=dict)


def _table(folder: Path, name: str, **names: str) -> pd.DataFrame:
    frame = pd.read_csv(folder / name).rename(columns={"time": "ds", "date": "ds"} | names)
    return frame.assign(ds=pd.to_datetime(frame["ds"]))


def _own_past(
    name: str, target: str, horizon: int, folder: Path, test: float = _TEST, stride: int = 5
) -> Case:
    import hybridtorch as ht

    frame = ht.read(folder / f"{name}.csv", target)[["unique_id", "ds", "y"]]
    frame = frame[frame["unique_id"] == frame["unique_id"].iloc[0]]
    frame = frame[: len(frame) - int(test if test >= 1 else test * len(frame))]
    if name == "lynx":
        frame = frame.assign(y=np.log10(frame["y"]))
    return Case(frame, horizon, plan={"test": 0.25, "stride": stride})


def _changed(gain: float, step: float, folder: Path) -> Case:
    """The farm's power, which changes for good early in the span that is scored."""
    frame = _own_past("la_haute_borne_farm_hourly", "power_kw", 7, folder).frame[3000:7000]
    y = frame["y"].to_numpy(copy=True)
    y[3280:] = gain * y[3280:] + step
    return Case(frame.assign(y=y), 7)


def prices(folder: Path, market: str) -> pd.DataFrame:
    """Return a market's prices, its two covariates and the published forecasts."""
    frame = _table(folder, "epf_prices.csv.gz", market="unique_id", price="y")
    return frame[frame["unique_id"] == market].reset_index(drop=True)


def _price(market: str, folder: Path) -> Case:
    frame = prices(folder, market)[: -24 * PRICE_DAYS]
    options = {"future": ["exog1", "exog2"], "loss": "mae"}
    return Case(frame, 24, options, {"test": 24 * 364, "stride": 24})


def load(folder: Path) -> pd.DataFrame:
    """Return GEFCom2014-E's load, with the temperature."""
    return _table(folder, "gefcom2014e_load.csv.gz", load="y").assign(unique_id="load")


def _load(folder: Path) -> Case:
    frame = load(folder)[: -168 * _LOAD_WEEKS]
    return Case(frame, 168, {"future": ["temperature"]}, {"test": 168 * 20, "stride": 24})


def _m4(folder: Path) -> Case:
    rows = pd.read_csv(folder / "m4_hourly.csv.gz").rename(columns={"step": "ds"})
    options = {"cycles": [24, 168], "pooling": "global"}
    return Case(rows[rows["usage"] == "train"], 48, options, {"test": 48})


def _month_ahead(frame: pd.DataFrame, last: str, future: list[str], fleet: dict) -> Case:
    cutoffs = list(pd.date_range(end=last, periods=4, freq="MS")[:-1])
    options = {"future": future, "capacity": 1, **fleet}
    return Case(frame[frame["ds"] <= last], 720, options, {"cutoffs": cutoffs})


def _wind_zones(fleet: dict, folder: Path) -> Case:
    return _month_ahead(gefcom.zones(folder), "2013-01-01", gefcom.WINDS, fleet)


def _solar_zones(fleet: dict, folder: Path) -> Case:
    return _month_ahead(gefcom.solar_zones(folder), "2013-07-01", gefcom.SOLAR, fleet)


def _wind_runs(fleet: dict, folder: Path) -> Case:
    """As in the competition, the 48 hours after each origin stay unknown."""
    power, runs, _ = gefcom.farms(folder)
    power, start = power[power["ds"] <= gefcom.ORIGINS[0]], pd.Timestamp("2010-07-01")
    cutoffs = list(pd.date_range(start, power["ds"].max() - pd.Timedelta("2D"), freq="12h"))
    options = {"future": ["u", "v"], "capacity": 1, **fleet}
    return Case(power, gefcom.WINDOW, options, {"future": runs, "cutoffs": cutoffs})


def _farm_with_weather(folder: Path) -> Case:
    import hybridtorch as ht

    frame = ht.datasets.load("la_haute_borne_weather")
    options = {"future": ["u100", "v100"], "capacity": 8200}
    return Case(frame[: int((1 - _TEST) * len(frame))], 24, options, {"test": 0.25, "stride": 5})


def _stations(fleet: dict, folder: Path) -> Case:
    wide = _table(folder, "knmi_speed_hourly.csv.gz")
    panel = wide[: int((1 - _TEST) * len(wide))].melt("ds", var_name="unique_id", value_name="y")
    return Case(panel, 9, fleet, {"test": 0.25, "stride": 13})


_OWN_PAST = {
    "farm": ("la_haute_borne_farm_hourly", "power_kw", [9, 48], {}),
    "dwd": ("dwd_koeln_bonn_hourly", "wind_speed", [9, 48], {}),
    "nwtc": ("nwtc_m2_hourly", "wind_speed", [9], {}),
    "zone1": ("gefcom2014_zone1_hourly", "power", [9], {}),
    "kelmarsh": ("kelmarsh_hourly_panel", "power_kw", [9], {}),
    "turbine": ("la_haute_borne_turbine_10min", "power_kw", [9, 144], {"stride": 13}),
    "temperature": ("nyc_airports_hourly_panel", "temperature", [24], {}),
    "demand": ("gb_demand_30min", "demand_mw", [9, 96], {}),
    "turkey": ("turkey_dayahead_price_daily", "price_try_mwh", [1, 7], {"stride": 1}),
    "pound": ("gbpusd_weekly", "usd_per_gbp", [4], {"test": 52, "stride": 1}),
    "sunspots": ("sunspots", "sunspots", [1, 6], {"test": 67, "stride": 1}),
    "lynx": ("lynx", "lynx", [1], {"test": 14, "stride": 1}),
}


def cases(fleet: dict[str, Any]) -> dict[str, dict[str, Callable[[Path], Case]]]:
    """Return the cases by kind and by name. `fleet` has the options of sites that share weather."""
    own = {
        f"{name}_{horizon}": partial(_own_past, file, target, horizon, **more)
        for name, (file, target, horizons, more) in _OWN_PAST.items()
        for horizon in horizons
    }

    def named(*starts: str) -> dict[str, Callable[[Path], Case]]:
        return {name: case for name, case in own.items() if name.startswith(starts)}

    changes = {"grown": (2.5, 0), "shrunk": (0.3, 0), "raised": (1, 6000)}
    return {
        "wind": named("farm", "dwd", "nwtc", "zone1", "kelmarsh", "turbine"),
        "cycles": named("temperature", "demand") | {"m4": _m4},
        "short": named("turkey", "pound", "sunspots", "lynx"),
        "change": {name: partial(_changed, *change) for name, change in changes.items()},
        "covariates": {name: partial(_price, name) for name in ("BE", "NP", "PJM")}
        | {"load": _load},
        "weather": {
            "farm_weather": _farm_with_weather,
            "zones": partial(_wind_zones, fleet),
            "solar": partial(_solar_zones, fleet),
            "runs": partial(_wind_runs, fleet),
        },
        "region": {"stations": partial(_stations, fleet)},
    }
