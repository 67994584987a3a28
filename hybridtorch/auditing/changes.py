"""Ways to change what follows a cut."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hybridtorch.frames import Series

CHANGES = ("raised", "lowered", "removed")


def changed(series: Series, cut: int, horizon: int, change: str) -> Series:
    """Return the series with everything altered that the origin `cut` cannot know."""
    if change == "removed":
        return series.head(cut + 1, horizon)
    random = np.random.default_rng(cut)

    def alter(values: np.ndarray, keep: int) -> np.ndarray:
        result = values.copy()
        if result[keep:].size:
            table = pd.DataFrame(values)
            low, high = table.min().to_numpy(), table.max().to_numpy()
            reach = np.where(high > low, high - low, np.abs(high) + 1)
            share = random.uniform(0.05, 0.95, result[keep:].shape)
            # Positive series stay positive, so that a log transform still applies.
            below = np.where(low > 0, low * share, low - reach * share)
            result[keep:] = high + reach * share if change == "raised" else below
        return result

    return replace(
        series,
        y=alter(series.y, cut + 1),
        past=alter(series.past, cut + 1),
        future=alter(series.future, cut + 1 + horizon),
    )
