"""The series that the benchmarks run on, and the split that they share."""

from pathlib import Path

import numpy as np
import pandas as pd

HORIZON, TEST = 9, 0.2
ACCURACY_FILES = {
    "dwd_koeln_bonn_hourly.csv": "wind_speed",
    "nwtc_m2_hourly.csv": "wind_speed",
    "gefcom2014_zone1_hourly.csv": "power",
}


def shipped(name: str = "la_haute_borne") -> np.ndarray:
    """Return a shipped series, with NaN in its gaps."""
    from hybridtorch.data import datasets

    return datasets.load(name)["y"].to_numpy(copy=True)


def accuracy_series(folder: Path | None) -> dict[str, tuple[np.ndarray, str]]:
    """Return the hourly values and first time of La Haute Borne, and of the series in `folder`."""
    from hybridtorch.data import datasets, read

    frames = {"la_haute_borne": datasets.load("la_haute_borne")}
    if folder is not None:
        frames |= {Path(f).stem: read(folder / f, target) for f, target in ACCURACY_FILES.items()}
    return {
        name: (frame["y"].to_numpy(copy=True), str(frame["ds"].iloc[0].tz_localize(None)))
        for name, frame in frames.items()
    }


def repeated(copies: int) -> np.ndarray:
    """Return copies of La Haute Borne, end to end. Slight noise keeps them out of every cache."""
    y = np.tile(shipped(), copies)
    return y + np.random.default_rng(0).normal(0, 1e-3 * np.nanstd(y), len(y))


def simulated(points: int) -> np.ndarray:
    """Return hourly power that never repeats: a slow and a daily wind, through a power curve."""
    shocks = np.random.default_rng(0).normal(size=(2, points))
    weather = pd.Series(shocks[0]).ewm(alpha=0.05, adjust=False).mean().to_numpy()
    speed = 6 + 14 * weather + 0.5 * np.sin(2 * np.pi * np.arange(points) / 24) + 0.3 * shocks[1]
    return np.clip(speed.clip(0) ** 3 - 27, 0, 1700)


def hourly(y: np.ndarray, start: str = "2014-01-01") -> pd.DataFrame:
    """Return a series [T], or several [B, T], as a frame."""
    rows = np.atleast_2d(y)
    times = pd.date_range(start, periods=rows.shape[1], freq="h")
    names = np.repeat([f"s{row:03d}" for row in range(len(rows))], len(times))
    return pd.DataFrame({"unique_id": names, "ds": np.tile(times, len(rows)), "y": rows.ravel()})


def filled(y: np.ndarray) -> np.ndarray:
    """Return a series whose gaps hold the last value before them."""
    return pd.Series(y).ffill().bfill().to_numpy(copy=True)


def training_size(y: np.ndarray) -> int:
    return len(y) - int(TEST * len(y))


def origins(y: np.ndarray) -> np.ndarray:
    """Return the rows from which all steps lie in the test span."""
    return np.arange(training_size(y) - 1, len(y) - HORIZON)


def persistence(y: np.ndarray) -> np.ndarray:
    """Return the last value [origins, 1] at each origin."""
    return filled(y)[origins(y), None]


def rmse(forecasts: np.ndarray, y: np.ndarray) -> float:
    """Score the forecasts [origins, H] on the observed targets."""
    targets = y[origins(y)[:, None] + np.arange(1, HORIZON + 1)]
    return float(np.sqrt(np.nanmean((forecasts - targets) ** 2)))
