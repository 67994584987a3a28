"""How often `monitor` calls for a refit on steady data, and how soon it sees a drift."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.bench import Bench
from benchmarks.findings import Finding
from benchmarks.series import ACCURACY_FILES
from benchmarks.stopwatch import Stopwatch

_DAY, _WATCHED_DAYS = 24, 90
_ONSETS = (30, 110, 190, 270)
_NOISE = np.random.default_rng(0).normal
DRIFTS: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "an offset of two standard deviations": lambda y, spread: y + 2 * spread,
    "an offset of one standard deviation": lambda y, spread: y + spread,
    "values doubled": lambda y, spread: 2 * y,
    "values halved": lambda y, spread: y / 2,
    "values a fifth lower": lambda y, spread: 0.8 * y,
    "noise of two standard deviations": lambda y, spread: y + _NOISE(0, 2 * spread, len(y)),
}


def monitor(bench: Bench) -> Iterator[Finding]:
    """auto fitted on half of a series, then one forecast of 24 hours a day, with no refit"""
    import hybridtorch as ht

    series = {"la_haute_borne": ht.datasets.load("la_haute_borne")[["y"]]}
    for name, target in ACCURACY_FILES.items() if bench.data else ():
        series[name] = ht.read(bench.data / name, target)[["y"]].tail(17_520)
    yield from _findings(bench, series)
    farm = ht.datasets.load("la_haute_borne_weather")[["y", "u100", "v100"]]
    yield from _findings(bench, {"la_haute_borne with its reanalysis wind": farm})


def _findings(bench: Bench, series: dict[str, pd.DataFrame]) -> Iterator[Finding]:
    results = {name: bench.run(_watch, columns).result for name, columns in series.items()}
    for name, (days, alarms, _) in results.items():
        yield Finding(f"{name}, as it is: {alarms} alarms in {days} days")
    for kind in DRIFTS:
        delays = [delay for _, _, each in results.values() for delay in each[kind]]
        seen = [delay for delay in delays if delay <= _WATCHED_DAYS]
        speed = f", half of those within {np.median(seen):.0f} days" if seen else ""
        yield Finding(f"{kind}: seen in {len(seen)} of {len(delays)} trials{speed}")


def _watch(_: Stopwatch, columns: pd.DataFrame) -> tuple[int, int, dict[str, list[float]]]:
    steady, drifted = journals(columns)
    delays = {kind: [first_alarm(rows) for rows in trials] for kind, trials in drifted.items()}
    return steady["cutoff"].nunique(), count_alarms(steady), delays


def journals(columns: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, list[pd.DataFrame]]]:
    """Return the journal of the second half of a series, and those from each drift's onsets."""
    import hybridtorch as ht
    from hybridtorch.forecaster import state_of
    from hybridtorch.monitoring.journal import promises

    y, weather = columns["y"].to_numpy(), list(columns.drop(columns="y"))
    half = len(y) // 2 // _DAY * _DAY
    data = columns.assign(ds=pd.date_range("2001-01-01", periods=len(y), freq="h"))
    state = state_of(ht.Forecaster("auto", _DAY, future=weather).fit(data[:half]))
    [fit], [series] = state.fits.values(), state.series(data)

    def journal(values: np.ndarray, first: int, days: int) -> pd.DataFrame:
        origins = np.arange(first - 1, len(series) - _DAY, _DAY)[:days]
        seen = replace(series, y=values).head(origins[-1] + 1, _DAY)
        forecasts = fit.forecast(seen, origins.tolist(), [80.0, 95.0]).reshape(-1, 5)
        names = ["forecast", *(f"forecast-{side}-{x}" for x in (80, 95) for side in ("lo", "hi"))]
        steps, cutoffs = np.tile(np.arange(1, _DAY + 1), len(origins)), origins.repeat(_DAY)
        rows = pd.DataFrame(forecasts, columns=names).assign(
            unique_id="y",
            cutoff=series.ds[cutoffs],
            ds=series.ds[cutoffs + steps],
            y=values[cutoffs + steps],
            persistence=pd.Series(values).ffill().to_numpy()[cutoffs],
            **promises(fit, steps),
        )
        return rows.dropna(subset="y")

    def drifted(change: Callable, onset: int) -> pd.DataFrame:
        after = change(series.y[onset:], np.nanstd(y[:half]))
        return journal(np.append(series.y[:onset], after), onset, _WATCHED_DAYS)

    onsets = [half + _DAY * day for day in _ONSETS if half + _DAY * (day + 30) < len(series)]
    trials = {kind: [drifted(change, at) for at in onsets] for kind, change in DRIFTS.items()}
    return journal(series.y, half, len(y)), trials


def first_alarm(rows: pd.DataFrame) -> float:
    """Return how many days of forecasts it takes to raise an alarm; infinity if none is raised."""
    from hybridtorch.monitoring.drift import evidence

    raised = (evidence(rows) > 1).any(axis=1).to_numpy()
    return raised.argmax() + 1 if raised.any() else np.inf


def count_alarms(rows: pd.DataFrame) -> int:
    """Count the alarms, starting afresh after each."""
    day = rows["cutoff"].rank(method="dense")
    if rows.empty or (first := first_alarm(rows)) == np.inf:
        return 0
    return 1 + count_alarms(rows[day > first])
