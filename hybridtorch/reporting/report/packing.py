"""Charts as compact JSON for the report's script."""

import math
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data.messages import clipped
from hybridtorch.reporting.content.cells import printable
from hybridtorch.reporting.content.charts import Chart


class Pack:
    """Gathers a page's charts. An array that several of them show is stored once."""

    def __init__(self) -> None:
        self.charts: list[dict[str, Any]] = []
        self.arrays: list[dict[str, Any]] = []
        self._places: dict[bytes, int] = {}

    def add(self, chart: Chart) -> int:
        """Store a chart, and return its number."""
        layers = [
            {
                "kind": layer.kind,
                "label": clipped(printable(layer.label), 40),
                "colour": layer.colour,
                "hidden": layer.hidden,
                "faint": layer.faint,
                "edges": [self._place(v) for v in (layer.values, layer.upper) if v is not None],
            }
            for layer in chart.layers
        ]
        labels = {"xLabel": chart.x_label, "yLabel": clipped(printable(chart.y_label), 40)}
        self.charts.append({"x": _axis(chart.x), "layers": layers, "origin": chart.origin} | labels)
        return len(self.charts) - 1

    def _place(self, values: np.ndarray) -> int:
        key = values.tobytes()
        if key not in self._places:
            self._places[key] = len(self.arrays)
            self.arrays.append(_rounded(values))
        return self._places[key]


def _rounded(values: np.ndarray) -> dict[str, Any]:
    """Return whole multiples of a power of ten that resolves 1/1000 of the values' usual spread."""
    finite = values[np.isfinite(values)]
    largest = float(np.abs(finite).max(initial=0))
    power = 0
    if largest > 1e-290:
        spread = np.ptp(np.percentile(finite, [25, 75])) or np.ptp(finite) or largest / 100
        power = math.floor(math.log10(max(spread / 1000, largest * 1e-12)))
    counts = (values / 10.0**power).tolist()
    return {"power": power, "counts": [round(n) if math.isfinite(n) else None for n in counts]}


def _axis(x: pd.Index) -> dict[str, Any]:
    """Return the first place and runs of equal strides. Times are milliseconds since 1970, UTC."""
    axis: dict[str, Any] = {"unit": 1, "offsets": None}
    if isinstance(x, pd.DatetimeIndex):
        ticks = x.as_unit("us").asi8
        offsets = x.tz_localize(None).as_unit("us").asi8 - ticks
        changes = np.flatnonzero(np.append(True, np.diff(offsets) != 0))
        pairs = np.column_stack([ticks, offsets])[changes] / 1000
        axis = {"unit": 1000, "offsets": pairs.tolist()}
    else:
        ticks = x.to_numpy()
    runs = [[stride, len(list(run))] for stride, run in groupby(np.diff(ticks).tolist())]
    return axis | {"first": ticks[0].item(), "runs": runs}
