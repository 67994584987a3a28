"""LightGBM on the GEFCom wind tracks, with the inputs and the refits that `auto` has."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import gefcom
from benchmarks.stopwatch import Stopwatch

_ROUNDS = 200
_SETTINGS = {"learning_rate": 0.05, "feature_fraction": 0.5, "min_data_in_leaf": 50, "max_bin": 63}
_PROBABILITIES = [0.01, 0.07, 0.2, 0.35, 0.5, 0.65, 0.8, 0.93, 0.99]
_AROUND = [-6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6]


def gefcom2014(watch: Stopwatch, folder: Path) -> float:
    """Fit nine quantiles for each zone and quarter, and interpolate the percentiles."""
    frame, forecasts, models = gefcom.zones(folder), [], {}
    with watch.lap():
        for task, (history, outlook) in enumerate(gefcom.months(frame)):
            parts = []
            for zone, rows in pd.concat([history, outlook]).groupby("unique_id"):
                x, known = _zone_features(rows), rows["y"].notna().to_numpy()
                if task % gefcom.MONTHS_A_FIT == 0:
                    losses = [{"objective": "quantile", "alpha": p} for p in _PROBABILITIES]
                    models[zone] = _train(watch, x[known], rows["y"][known], losses)
                ahead = x[-gefcom.LONGEST_MONTH :]
                few = np.sort([model.predict(ahead) for model in models[zone]], 0).T.clip(0, 1)
                every = [np.interp(gefcom.PERCENTILES, _PROBABILITIES, row) for row in few]
                keys = rows[["unique_id", "ds"]].tail(len(ahead)).reset_index(drop=True)
                parts.append(keys.join(pd.DataFrame(every)))
            forecasts.append(pd.concat(parts))
    return gefcom.pinball(frame, forecasts)


def gefcom2012(watch: Stopwatch, folder: Path) -> float:
    """Fit one model for each farm on every run's 48 leads, with the power up to its issue."""
    power, runs, answers = gefcom.farms(folder)
    forecasts = []
    with watch.lap():
        for farm, rows in runs.groupby("unique_id"):
            y = power[power["unique_id"] == farm].set_index("ds")["y"]
            rows = rows.sort_values(["issued", "ds"], ignore_index=True)
            x, target = _farm_features(rows, y), y.reindex(rows["ds"]).to_numpy()
            for first in range(0, len(gefcom.ORIGINS), gefcom.WINDOWS_A_FIT):
                origins = gefcom.ORIGINS[first : first + gefcom.WINDOWS_A_FIT]
                known = (rows["ds"] <= origins[0]).to_numpy() & np.isfinite(target)
                [model] = _train(watch, x[known], target[known], [{"objective": "l2"}])
                asked = rows["issued"].isin(origins).to_numpy()
                forecasts.append(rows[asked].assign(forecast=model.predict(x[asked]).clip(0, 1)))
    return gefcom.rmse(answers, pd.concat(forecasts))


def _train(watch: Stopwatch, x: np.ndarray, y: np.ndarray, losses: list[dict]) -> list:
    import lightgbm

    settings = _SETTINGS | {"num_threads": watch.threads, "verbose": -1}
    rows = lightgbm.Dataset(x, y, params=settings)
    return [lightgbm.train(settings | loss, rows, _ROUNDS) for loss in losses]


def _zone_features(rows: pd.DataFrame) -> np.ndarray:
    low, high = (np.hypot(rows[f"u{height}"], rows[f"v{height}"]) for height in (10, 100))
    columns = [speed.shift(step) for speed in (low, high) for step in _AROUND]
    columns += [rows[name] for name in gefcom.WINDS]
    columns += [np.arctan2(rows["u100"], rows["v100"]), high / (low + 0.3)]
    return np.column_stack([*columns, *_calendar(rows)])


def _farm_features(rows: pd.DataFrame, y: pd.Series) -> np.ndarray:
    speed = np.hypot(rows["u"], rows["v"])
    columns = [speed.groupby(rows["issued"]).shift(step) for step in _AROUND]
    columns += [rows["u"], rows["v"], np.arctan2(rows["u"], rows["v"])]
    columns += [speed.groupby(rows["ds"]).shift(), (rows["ds"] - rows["issued"]).dt.total_seconds()]
    columns += [y.rolling(f"{hours}h").mean().reindex(rows["issued"]) for hours in (1, 3, 24)]
    return np.column_stack([*columns, *_calendar(rows)])


def _calendar(rows: pd.DataFrame) -> list[pd.Series]:
    season = 2 * np.pi * rows["ds"].dt.dayofyear / 365.25
    return [rows["ds"].dt.hour, np.sin(season), np.cos(season)]
