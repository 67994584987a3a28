"""Forecast arrays as frames in Nixtla's conventions."""

from collections.abc import Iterable

import numpy as np
import pandas as pd


def band_column(alias: str, side: str, level: float) -> str:
    """Return a name such as "zhang-lo-95"."""
    return f"{alias}-{side}-{level:g}"


def forecast_columns(values: np.ndarray, alias: str, levels: list[float]) -> dict[str, np.ndarray]:
    """Name the last dimension of [..., 1 + 2L], with the edges in rising order."""
    flat = values.reshape(-1, values.shape[-1])
    places = list(enumerate(levels))
    lower = {band_column(alias, "lo", level): flat[:, 1 + 2 * at] for at, level in places[::-1]}
    upper = {band_column(alias, "hi", level): flat[:, 2 + 2 * at] for at, level in places}
    return {alias: flat[:, 0], **lower, **upper}


def joined(frames: Iterable[pd.DataFrame], failures: dict) -> pd.DataFrame:
    """Join the series' frames. Those that were left out are listed in `attrs["failures"]`."""
    frame = pd.concat(list(frames), ignore_index=True)
    if failures:
        frame.attrs["failures"] = {name: str(error) for name, error in failures.items()}
    return frame
