"""What a plot shows, apart from how it is drawn: by matplotlib, or by the report's script."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle
from typing import Literal

import numpy as np
import pandas as pd

INK = "#1f2933"
GREY = "#8a94a0"
BLUE = "#1f66c1"
_RED = "#c62828"
_OTHERS = ("#d9730d", "#14866d", "#9254b8", "#b8407a", "#8c6d1f", "#2a9fc2", "#5c6f1e", "#5a55c9")


@dataclass(frozen=True)
class Layer:
    """A line, bars, or a band from `values` up to `upper`. NaN leaves a gap.

    Attributes:
        label: its entry in the legend; empty for none.
        hidden: whether the report shows it only on a click.
    """

    kind: Literal["line", "band", "bars"]
    label: str
    colour: str
    values: np.ndarray
    upper: np.ndarray | None = None
    hidden: bool = False


@dataclass(frozen=True)
class Chart:
    """Layers over one rising axis of times or whole numbers. All text is plain.

    Attributes:
        origin: the place on `x` after which values are forecasts.
    """

    x: pd.Index
    layers: list[Layer]
    x_label: str = ""
    y_label: str = ""
    origin: int | None = None


def colours_of(models: Iterable[str], first: str | None = None) -> dict[str, str]:
    """Give `first` blue, persistence grey, look-ahead red and each other model its own colour."""
    names = list(models)
    first = first or next((name for name in names if name != "persistence"), names[0])
    fixed = {"persistence": GREY, first: _RED if first.endswith("_lookahead") else BLUE}
    others = cycle(_OTHERS)
    return {name: fixed.get(name) or next(others) for name in names}
