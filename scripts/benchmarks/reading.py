"""`hybridtorch.read` against `pandas.read_csv` with date parsing, on one large CSV file."""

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
