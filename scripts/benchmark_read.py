"""Time `hybridtorch.read` against `pandas.read_csv` with date parsing, on one large CSV file.

Both are timed in process CPU time. The exit status is 1 if `read` takes more than 3 times as long.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from hybridtorch.data import read

MOST_RATIO = 3.0


def write_log(path: Path, rows: int, series: int) -> None:
    """Write 10-minute SCADA rows, with the turbines interleaved and 1% of the power missing."""
    random = np.random.default_rng(0)
    steps, turbines = np.divmod(np.arange(rows), series)
    speed = 8 * random.weibull(2, rows)
    columns = {
        "time": np.datetime64("2000-01-01T00:00:00") + steps * np.timedelta64(600, "s"),
        "turbine": pa.array([f"T{k:02d}" for k in range(series)]).take(turbines),
        "power": pa.array(np.minimum(2 * speed**3, 2050).round(2), mask=random.random(rows) < 0.01),
        "speed": speed.round(2),
    }
    if series == 1:
        del columns["turbine"]
    csv.write_csv(pa.table(columns), path, csv.WriteOptions(quoting_style="none"))


def timed(load: Callable[[], pd.DataFrame], column: str) -> tuple[float, float]:
    """Return the CPU seconds of a load, and the sum of a column to check it by."""
    start = time.process_time()
    frame = load()
    return time.process_time() - start, float(frame[column].sum())


def compare(path: Path) -> tuple[float, float]:
    """Return the seconds that `read` and pandas take for a file."""
    theirs, expected = timed(lambda: pd.read_csv(path, parse_dates=["time"]), "power")
    ours, total = timed(lambda: read(path, "power"), "y")
    if not np.isclose(total, expected, rtol=1e-9):
        raise SystemExit(f"The two readers disagree: {total} and {expected}.")
    return ours, theirs


def main() -> int:
    """Print the ratio for one series and for a panel."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    rows = parser.parse_args().rows
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scada.csv"
        for series in (1, 20):
            write_log(path, rows, series)
            ours, theirs = compare(path)
            ratios.append(ours / theirs)
            print(
                f"{rows:,} rows, {series} series: read {ours:.2f} s, pandas.read_csv "
                f"{theirs:.2f} s, ratio {ratios[-1]:.2f} (at most {MOST_RATIO:g})"
            )
    return int(max(ratios) > MOST_RATIO)


if __name__ == "__main__":
    raise SystemExit(main())
