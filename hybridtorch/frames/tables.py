"""Forecast arrays as frames in Nixtla's conventions."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd


def band_column(alias: str, side: str, level: float) -> str:
    """Return a name such as "zhang-lo-95"."""
    return f"{alias}-{side}-{level:g}"


def quantile_column(alias: str, probability: float) -> str:
    """Return a name such as "zhang-q-97.5"."""
    return f"{alias}-q-{100 * probability:.8g}"


def quantiles_in(columns: Iterable[object], alias: str) -> dict[float, str]:
    """Return a model's columns of quantiles by their probability, rising."""
    found = (re.fullmatch(re.escape(alias) + r"-q-(\d+\.?\d*)", str(name)) for name in columns)
    return dict(sorted((round(float(m[1]) / 100, 10), m[0]) for m in found if m))


def path_column(alias: str, number: int) -> str:
    """Return a name such as "zhang-path-1"."""
    return f"{alias}-path-{number}"


def paths_in(columns: Iterable[object], alias: str) -> list[str]:
    """Return a model's columns of sample paths."""
    return [
        name for name in map(str, columns) if re.fullmatch(re.escape(alias) + r"-path-\d+", name)
    ]


def without_quantiles(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop every model's columns of quantiles."""
    return frame.loc[:, ~frame.columns.astype(str).str.contains(r"-q-[\d.]+$")]


def forecast_columns(
    values: np.ndarray, alias: str, levels: list[float], quantiles: Sequence[float] = ()
) -> dict[str, np.ndarray]:
    """Name the last dimension of [..., 1 + 2L + Q], with the bands' edges in rising order."""
    flat = values.reshape(-1, values.shape[-1])
    places = list(enumerate(levels))
    lower = {band_column(alias, "lo", level): flat[:, 1 + 2 * at] for at, level in places[::-1]}
    upper = {band_column(alias, "hi", level): flat[:, 2 + 2 * at] for at, level in places}
    rest = zip(quantiles, flat.T[1 + 2 * len(levels) :], strict=True)
    return {alias: flat[:, 0], **lower, **upper} | {quantile_column(alias, p): x for p, x in rest}


def joined(frames: Iterable[pd.DataFrame], failures: dict) -> pd.DataFrame:
    """Join the series' frames. Those that were left out are listed in `attrs["failures"]`."""
    frame = pd.concat(list(frames), ignore_index=True)
    if failures:
        frame.attrs["failures"] = {name: str(error) for name, error in failures.items()}
    return frame
