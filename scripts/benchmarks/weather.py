"""`auto` with weather forecasts and neighbours: two competitions, a region, and a long horizon."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import boosted, gefcom
from benchmarks.bench import Bench
from benchmarks.findings import Finding, duration, speed_up
from benchmarks.series import HORIZON, TEST
from benchmarks.stopwatch import Measurement, Stopwatch

_KNMI = "knmi_speed_hourly.csv.gz"
_STRETCH = 58 * 24  # whole days, so that different stretches share their daily cycle
_STATIONS = ["s260", "s280", "s310", "s370"]
_FLEET = {"capacity": 1, "neighbours": True, "pooling": "global"}
_NO_DATA = "skipped: it needs {} in the folder given as --data"


def gefcom2014(bench: Bench) -> Iterator[Finding]:
    """GEFCom2014 wind: the pinball loss of 99 quantiles over 12 months, refitted each month"""
    sides = (month_ahead, boosted.gefcom2014)
    yield from _competition(bench, "gefcom2014_wind.csv.gz", *sides, 0.0368)


def solar(bench: Bench) -> Iterator[Finding]:
    """GEFCom2014 solar: the pinball loss of 99 quantiles over 12 months, refitted each month"""
    yield from _competition(bench, "gefcom2014_solar.csv.gz", solar_month_ahead, None, 0.012)


def gefcom2012(bench: Bench) -> Iterator[Finding]:
    """GEFCom2012 wind: the RMSE from 156 origins, strictly causal, refitted each month"""
    sides = (two_days_ahead, boosted.gefcom2012)
    yield from _competition(bench, "gefcom2012_forecasts.csv.gz", *sides, 0.149)


def knmi(bench: Bench) -> Iterator[Finding]:
    """43 Dutch weather stations: the RMSE with neighbours over that without"""
    if bench.data is None or not (bench.data / _KNMI).is_file():
        yield Finding(_NO_DATA.format(_KNMI))
        return
    alone, informed = (bench.run(stations, bench.data.resolve(), each) for each in (False, True))
    logs = np.log(informed.result / alone.result)
    ratio, each = np.exp(logs[_STATIONS].mean()), np.exp(logs[_STATIONS]).round(3).to_dict()
    yield Finding(f"{ratio:.3f}, the geometric mean of {each}", "at most 0.85", ratio <= 0.85)
    low, mean, high = np.exp([logs.min(), logs.mean(), logs.max()])
    yield Finding(f"all stations: {mean:.3f}, from {low:.3f} to {high:.3f}; {_cost(informed)}")


def neighbour_costs(bench: Bench) -> Iterator[Finding]:
    """neighbours: the cost of 43 series and of 430, and what unrelated series do to the RMSE"""
    if bench.data is None or not (bench.data / _KNMI).is_file():
        yield Finding(_NO_DATA.format(_KNMI))
        return
    small, large = (bench.run(regions, bench.data.resolve(), count) for count in (1, 10))
    growth = large.seconds / small.seconds
    text = f"{duration(small.seconds)}, then {_cost(large)}: {growth:.1f}x"
    yield Finding(text, "at most 12x", growth <= 12)
    alone, informed = (bench.run(strangers, bench.data.resolve(), each) for each in (False, True))
    ratios = informed.result / alone.result
    text = f"unrelated series: {ratios.mean():.4f} of the RMSE alone, at worst {ratios.max():.4f}"
    yield Finding(text, "at most 1.01", ratios.max() <= 1.01)


def long_horizon(bench: Bench) -> Iterator[Finding]:
    """fit and predict on a year of La Haute Borne with its weather, for 24 and 744 hours"""
    day, month = (bench.run(year_with_weather, horizon) for horizon in (24, 744))
    growth = month.seconds / day.seconds
    text = f"{duration(day.seconds)}, then {_cost(month)}: {growth:.1f}x"
    yield Finding(text, "at most 4x, under 2 GB", growth <= 4 and month.gigabytes < 2)


def _competition(
    bench: Bench, name: str, ours: Callable, theirs: Callable | None, most: float
) -> Iterator[Finding]:
    if bench.data is None or not (bench.data / name).is_file():
        yield Finding(_NO_DATA.format(name))
        return
    run = bench.run(ours, bench.data.resolve())
    yield Finding(f"{run.result:.5f}; {_cost(run)}", f"at most {most}", run.result <= most)
    if theirs is not None:
        rival = bench.run_peer(theirs, bench.data.resolve())
        yield Finding(f"LightGBM, alone: {rival.result:.5f}", "beaten", run.result < rival.result)
        yield speed_up("LightGBM, which is refitted less often", run.seconds, rival.seconds, 1)


def _cost(run: Measurement) -> str:
    return f"{duration(run.seconds)}, {run.gigabytes:.2f} GB"


def month_ahead(watch: Stopwatch, folder: Path) -> float:
    return _months(watch, gefcom.zones(folder), gefcom.WINDS, "2013-01-01")


def solar_month_ahead(watch: Stopwatch, folder: Path) -> float:
    return _months(watch, gefcom.solar_zones(folder), gefcom.SOLAR, "2013-07-01")


def _months(watch: Stopwatch, frame: pd.DataFrame, future: list[str], first: str) -> float:
    import hybridtorch as ht

    forecaster, forecasts = ht.Forecaster("auto", gefcom.LONGEST_MONTH, future=future, **_FLEET), []
    with watch.lap():
        for history, outlook in gefcom.months(frame, first):
            (forecaster.refit if forecasts else forecaster.fit)(history)
            month = forecaster.predict(history, future=outlook, quantiles=list(gefcom.PERCENTILES))
            forecasts.append(month.drop(columns="auto"))
    return gefcom.pinball(frame, forecasts)


def two_days_ahead(watch: Stopwatch, folder: Path) -> float:
    import hybridtorch as ht

    power, runs, answers = gefcom.farms(folder)
    forecaster = ht.Forecaster("auto", gefcom.WINDOW, future=["u", "v"], bands=False, **_FLEET)
    with watch.lap():
        forecasts = forecaster.backtest(
            power, future=runs, cutoffs=list(gefcom.ORIGINS), refit="MS", warm=True
        )
    return gefcom.rmse(answers, forecasts.rename(columns={"auto": "forecast"}))


def stations(watch: Stopwatch, folder: Path, neighbours: bool) -> pd.Series:
    return _rmses(watch, "auto", _speeds(folder), neighbours)


def regions(watch: Stopwatch, folder: Path, count: int) -> None:
    """Backtest 500 hours from `count` stretches of all stations side by side.

    The model is a cheap one, so that the time is that of the neighbours.
    """
    wide = _speeds(folder)
    _rmses(Stopwatch(1), "nielsen", wide.iloc[:400, :3], True)  # the first fit pays for imports
    parts = [wide.shift(-at * _STRETCH).add_suffix(f"-{at}") for at in range(count)]
    _rmses(watch, "nielsen", pd.concat(parts, axis=1)[:500], True)


def strangers(watch: Stopwatch, folder: Path, neighbours: bool) -> pd.Series:
    """Backtest eight stations, each from another time, so that they share no weather."""
    wide = _speeds(folder)
    parts = [wide[name].shift(-at * _STRETCH) for at, name in enumerate(wide.columns[5::5])]
    return _rmses(watch, "auto", pd.concat(parts, axis=1)[: 3 * _STRETCH], neighbours)


def _speeds(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / _KNMI, index_col="time", parse_dates=True).rename_axis("ds")


def _rmses(watch: Stopwatch, model: str, wide: pd.DataFrame, neighbours: bool) -> pd.Series:
    import hybridtorch as ht

    panel = wide.melt(var_name="unique_id", value_name="y", ignore_index=False).reset_index()
    options = {"neighbours": neighbours, "bands": False, "workers": watch.threads}
    with watch.lap():
        result = ht.Forecaster(model, HORIZON, **options).backtest(panel, TEST)
    return np.sqrt(np.square(result["y"] - result[model]).groupby(result["unique_id"]).mean())


def year_with_weather(watch: Stopwatch, horizon: int) -> None:
    import hybridtorch as ht

    farm, names = ht.datasets.load("la_haute_borne_weather"), ["u100", "v100"]
    year, outlook = farm[:8760], farm[8760 : 8760 + horizon][["ds", *names]]
    ht.Forecaster("auto", 2, future=names).fit(year[:200])  # the first fit pays for imports
    with watch.lap():
        ht.Forecaster("auto", horizon, future=names).fit(year).predict(future=outlook, level=80)
