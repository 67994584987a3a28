"""`hybridtorch.read` against `pandas.read_csv`, and the memory that many weather runs take."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bench import Bench
from benchmarks.findings import Finding, duration
from benchmarks.stopwatch import Stopwatch

_ROWS, _MOST_RATIO = 5_000_000, 3
_RUNS, _LEADS, _SIDE = 1000, 12, 100


def large_file(bench: Bench) -> Iterator[Finding]:
    """a CSV file of 5 million rows"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scada.csv"
        for series in (1, 20):
            bench.run(_write_log, path, series)
            ours, theirs = bench.run(_by_hybridtorch, path), bench.run(_by_pandas, path)
            if not math.isclose(ours.result, theirs.result):
                raise SystemExit(f"The readers' sums disagree: {ours.result}, {theirs.result}.")
            ratio = ours.seconds / theirs.seconds
            yield Finding(
                f"{series} series: {duration(ours.seconds)} against {duration(theirs.seconds)} for "
                f"pandas.read_csv: {ratio:.2f} times as long; {ours.gigabytes:.2f} GB",
                f"at most {_MOST_RATIO} times",
                ratio <= _MOST_RATIO,
            )


def _write_log(watch: Stopwatch, path: Path, series: int) -> None:
    """Write 10-minute SCADA rows, with the turbines interleaved and 1% of the power missing."""
    import pyarrow as pa
    from pyarrow import csv

    random = np.random.default_rng(0)
    steps, turbines = np.divmod(np.arange(_ROWS), series)
    speed = 8 * random.weibull(2, _ROWS)
    power = np.minimum(2 * speed**3, 2050).round(2)
    columns = {
        "time": np.datetime64("2000-01-01T00:00:00") + steps * np.timedelta64(600, "s"),
        "turbine": pa.array([f"T{k:02d}" for k in range(series)]).take(turbines),
        "power": pa.array(power, mask=random.random(_ROWS) < 0.01),
        "speed": speed.round(2),
    }
    if series == 1:
        del columns["turbine"]
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))


def _by_hybridtorch(watch: Stopwatch, path: Path) -> float:
    from hybridtorch.data import read

    with watch.lap():
        frame = read(path, "power")
    return float(frame["y"].sum())


def _by_pandas(watch: Stopwatch, path: Path) -> float:
    with watch.lap():
        frame = pd.read_csv(path, parse_dates=["time"])
    return float(frame["power"].sum())


def many_runs(bench: Bench) -> Iterator[Finding]:
    """the memory for 1,000 weather runs on a grid, against that for 10"""
    for form in ("nc", "grib2"):
        with tempfile.TemporaryDirectory() as folder:
            bench.run(_write_runs, Path(folder), form)
            size = sum(path.stat().st_size for path in Path(folder).iterdir()) / 1e9
            few, many = (bench.run(_read_runs, f"{folder}/{x}.{form}") for x in ("00?", "*"))
        ratio = (many.gigabytes - many.result) / (few.gigabytes - few.result)
        yield Finding(
            f"{form}, {size:.2f} GB of files: {many.gigabytes:.3f} GB against {few.gigabytes:.3f} "
            f"GB, {ratio:.2f} times as much apart from the result; {duration(many.seconds)}",
            "at most 2 times",
            ratio <= 2,
        )


def _write_runs(watch: Stopwatch, folder: Path, form: str) -> None:
    """Write a file for each run, with the wind's two components."""
    import eccodes
    import xarray as xr

    axis, random = np.arange(_SIDE) / 4, np.random.default_rng(0)
    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    grid = {"Ni": _SIDE, "Nj": _SIDE, "jScansPositively": 1, "bitsPerValue": 16}
    for coordinate, index in (("latitude", "j"), ("longitude", "i")):
        grid[f"{coordinate}OfFirstGridPointInDegrees"] = axis[0]
        grid[f"{coordinate}OfLastGridPointInDegrees"] = axis[-1]
        grid[f"{index}DirectionIncrementInDegrees"] = axis[1]
    eccodes.codes_set_key_vals(handle, grid)
    handles = {}
    for component, lead in np.ndindex(2, _LEADS):
        handles[component, lead] = own = eccodes.codes_clone(handle)
        eccodes.codes_set_key_vals(own, {"shortName": ("100u", "100v")[component], "step": lead})
    for run, issued in enumerate(pd.date_range("2024-01-01", periods=_RUNS, freq="6h")):
        wind, path = random.random((2, _LEADS, _SIDE, _SIDE), "f4"), folder / f"{run:03}.{form}"
        if form == "nc":
            coords = {"step": np.arange(_LEADS), "latitude": axis, "longitude": axis}
            fields = {"u100": (list(coords), wind[0]), "v100": (list(coords), wind[1])}
            xr.Dataset(fields, coords | {"time": issued}).to_netcdf(path)
            continue
        times = {"dataDate": int(f"{issued:%Y%m%d}"), "dataTime": 100 * issued.hour}
        with path.open("wb") as file:
            for at, own in handles.items():
                eccodes.codes_set_key_vals(own, times)
                eccodes.codes_set_values(own, wind[at].ravel().astype(float))
                eccodes.codes_write(own, file)


def _read_runs(watch: Stopwatch, pattern: str) -> float:
    """Return the gigabytes of the result, for ten sites."""
    from hybridtorch.data import read_weather

    places = np.linspace(1.1, 23.3, 10)
    sites = pd.DataFrame({"unique_id": range(10), "latitude": places, "longitude": places[::-1]})
    with watch.lap():
        frame = read_weather(pattern, sites)
    return frame.memory_usage(deep=True).sum() / 1e9
