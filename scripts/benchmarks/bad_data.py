"""What spikes, broken covariates and outages cost, and what screening costs on clean data."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.bench import Bench
from benchmarks.findings import Finding

_MODELS = ("auto", "arima")
_CODE = 655.35
# Each file with its target, and with the column that names its series.
_CLEAN = {
    "dwd_koeln_bonn_hourly.csv": ("wind_speed", None),
    "gb_demand_30min.csv": ("demand_mw", None),
    "gbpusd_weekly.csv": ("usd_per_gbp", None),
    "gefcom2012_power.csv.gz": ("power", "farm"),
    "gefcom2014_wind.csv.gz": ("power", "zone"),
    "kelmarsh_hourly_panel.csv": ("power_kw", "series"),
    "knmi_speed_hourly.csv.gz": (None, None),
    "la_haute_borne_farm_hourly.csv": ("power_kw", None),
    "la_haute_borne_hourly_panel.csv": ("power_kw", "series"),
    "la_haute_borne_turbine_10min.csv": ("power_kw", None),
    "lynx.csv": ("lynx", None),
    "m4_hourly.csv.gz": ("y", "unique_id"),
    "nwtc_m2_hourly.csv": ("wind_speed", None),
    "nyc_airports_hourly_panel.csv": ("wind_speed", "series"),
    "sunspots.csv": ("sunspots", None),
    "turkey_dayahead_price_daily.csv": ("price_try_mwh", None),
}


def spikes(bench: Bench) -> Iterator[Finding]:
    """the RMSE on the other rows, over the clean run's: 3,000 hours of wind speed, 400 tested"""
    clean = _wind(bench.data).tail(3000).reset_index(drop=True)
    y, scattered = clean["y"], np.random.default_rng(0).choice(3000, 30, replace=False)
    erratic = np.random.default_rng(0).uniform(20, 40, 3000)
    cases = {f"{_CODE} in row {row}": ([row], _CODE, 1.03) for row in (500, 2400, 2700)} | {
        "20 in row 2700": ([2700], 20.0, 1.03),
        "a hundredth in row 2700": ([2700], y / 100, 1.03),
        "threefold in row 2700": ([2700], 3 * y, 1.03),
        "1% of the rows a hundredfold": (scattered, 100 * y, 1.05),
        f"ten of {_CODE} from row 2700": (range(2700, 2710), _CODE, 1.05),
        "ten of 20 to 40 from row 2700": (range(2700, 2710), erratic, 1.05),
        "ten threefold from row 2700": (range(2700, 2710), 3 * y, 1.05),
    }
    for model in _MODELS:
        reference = _backtest(model, clean, 400)
        for name, (rows, values, most) in cases.items():
            spoilt = y.index.isin(rows)
            backtest = _backtest(model, clean.assign(y=y.mask(spoilt, values)), 400)
            others = ~backtest["ds"].isin(clean["ds"][spoilt])
            yield _ratio(f"{model}, {name}", backtest[others], reference[others], most)


def covariates(bench: Bench) -> Iterator[Finding]:
    """the RMSE with a covariate that breaks in the test span, over that without it"""
    data = _wind(bench.data).head(1500)
    pressure = 1013 + np.random.default_rng(0).integers(0, 2, 1500) / 100
    data = data.assign(x=np.where(data.index < 1300, pressure, 1020))
    farm = _farm().head(2400)
    wind = np.hypot(farm["u100"], farm["v100"])
    cases = {
        "a nearly constant pressure that moves": (data, 200),
        "a wind forecast that turns to km/h": (
            farm.assign(x=wind.mask(farm.index >= 1800, 3.6 * wind)),
            600,
        ),
    }
    for model in _MODELS:
        for name, (frame, test) in cases.items():
            reference = _backtest(model, frame, test)
            for kind in ("past", "future"):
                backtest = _backtest(model, frame, test, **{kind: ["x"]})
                yield _ratio(f"{model}, {name}, as {kind}", backtest, reference, 1.1)


def clean_series(bench: Bench) -> Iterator[Finding]:
    """what screening changes on clean series, fitted on the first 80%; `arima` where it acts"""
    from hybridtorch.forecaster import screening
    from hybridtorch.frames import Panel

    count = 0
    for name, y in _clean(bench.data):
        [series] = Panel.of(y).series()
        limits = screening.limits_of_y(series.y[: len(y) - len(y) // 5], None, name)
        count += 1
        if not np.array_equal(screening.cleaned(series, [limits]).y, series.y, equal_nan=True):
            on, off = (_backtest("arima", y, 0.2, screen=each) for each in (True, False))
            ratio = _rmse(on.assign(y=off["y"])) / _rmse(off)
            text = f"{name}: RMSE {ratio - 1:+.2%}, on all targets"
            yield Finding(text, "within 0.2%", abs(ratio - 1) < 0.002)
    yield Finding(f"{count} series in all; no value of the others is screened")


def outages(bench: Bench) -> Iterator[Finding]:
    """the rows below La Haute Borne's power curve, against its recorded losses"""
    import hybridtorch as ht

    farm = ht.power_curve(_farm(), "wind_speed")
    lost, marked = farm["lost_to_outage_kwh"] + farm["lost_to_curtailment_kwh"], farm["below_curve"]
    yield Finding(
        f"{marked.sum()} hours are marked, and {(lost[marked] > 0).mean():.0%} of them have a "
        f"recorded loss; they hold {lost[marked].sum() / lost.sum():.0%} of the lost energy, and "
        f"{marked[lost > 410].mean():.0%} of the hours that lose over 5% of the capacity"
    )
    for model in _MODELS:
        plain, excluding = (
            _backtest(model, farm, 0.2, future=["u100", "v100"], exclude_below_curve=speed)
            for speed in (None, "wind_speed")
        )
        running = plain["ds"].isin(farm["ds"][lost == 0])
        yield Finding(
            f"{model} with reanalysis wind, excluding them: RMSE "
            f"{_rmse(excluding) / _rmse(plain) - 1:+.2%}, and "
            f"{_rmse(excluding[running]) / _rmse(plain[running]) - 1:+.2%} in hours without a loss"
        )


def _wind(folder: Path | None) -> pd.DataFrame:
    import hybridtorch as ht

    if folder is None:
        return _farm().assign(y=lambda rows: rows["wind_speed"])
    return ht.read(folder / "dwd_koeln_bonn_hourly.csv", "wind_speed")


def _farm() -> pd.DataFrame:
    import hybridtorch as ht

    return ht.datasets.load("la_haute_borne_weather")


def _clean(folder: Path | None) -> Iterator[tuple[str, np.ndarray]]:
    if folder is None:
        yield "La Haute Borne", _farm()["y"].to_numpy()
        return
    for file, (target, key) in _CLEAN.items():
        if (folder / file).is_file():
            table = pd.read_csv(folder / file)
            for name, rows in table.groupby(key) if key else [("", table)]:
                for column in [target] if target else rows.columns.drop("time"):
                    yield f"{file} {name or column}", rows[column].to_numpy(float)


def _backtest(model: str, data: Any, test: float, **options: Any) -> pd.DataFrame:
    import hybridtorch as ht
    from hybridtorch.process import silenced

    with silenced():
        return ht.Forecaster(model, 6, alias="forecast", **options).backtest(data, test)


def _rmse(backtest: pd.DataFrame) -> float:
    return float(np.sqrt(((backtest["forecast"] - backtest["y"]) ** 2).mean()))


def _ratio(name: str, backtest: pd.DataFrame, reference: pd.DataFrame, most: float) -> Finding:
    ratio = _rmse(backtest) / _rmse(reference)
    return Finding(f"{name}: {ratio:.3f}", f"at most {most}", ratio <= most)
