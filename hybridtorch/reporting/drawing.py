"""Charts drawn by matplotlib, without pyplot's global state."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hybridtorch.data.messages import clipped
from hybridtorch.reporting.cells import printable
from hybridtorch.reporting.chart import GREY, INK, Chart, Layer

_BAND_OPACITY = 0.16
_MOST_DOTS = 30


class _ShownFigure(Figure):
    """A notebook shows a plain `Figure` only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def draw(charts: Sequence[Chart], ax: Axes | None = None) -> Figure:
    """Draw charts one below the other, or one chart into `ax`."""
    if ax is not None:
        _draw(charts[0], ax)
        return ax.figure.figure
    height = 3.6 if len(charts) == 1 else 0.5 + 1.25 * len(charts)
    figure = _ShownFigure((9, height), layout="constrained")
    axes = figure.subplots(len(charts), sharex=True, squeeze=False)[:, 0]
    for chart, each in zip(charts, axes, strict=True):
        _draw(chart, each)
    figure.align_ylabels()
    return figure


def _draw(chart: Chart, ax: Axes) -> None:
    is_time = isinstance(chart.x, pd.DatetimeIndex)
    zone = chart.x.tz if is_time else None
    x = (chart.x.tz_convert(None) if zone else chart.x).to_numpy()
    handles, labels, bands = [], [], 0
    for layer in chart.layers:
        handle = _layer(ax, x, layer, chart.origin)
        if layer.kind == "band":  # the legend shows the shade of the bands on top of each other
            bands += 1
            handle = Patch(color=layer.colour, alpha=1 - (1 - _BAND_OPACITY) ** bands, linewidth=0)
        if layer.label:
            handles.append(handle)
            labels.append(_literal(layer.label))
    if chart.origin is not None:
        ax.axvline(x[chart.origin], color=GREY, linewidth=0.8, linestyle=":")
    if is_time:
        locator = dates.AutoDateLocator(zone, minticks=4, maxticks=10)
        ax.xaxis.set(
            major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, zone)
        )
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
        ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    ax.set(xlabel=_literal(chart.x_label), ylabel=_literal(chart.y_label), axisbelow=True)
    ax.margins(x=0.01)
    ax.grid(axis="y", color="#e4e8ec")
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(GREY)
    ax.tick_params(color=GREY, labelsize=9, left=False)
    if handles:
        columns = min(6, 100 // (max(map(len, labels)) + 6))
        ax.legend(handles, labels, loc=(0, 1.01), ncols=columns, frameon=False, fontsize=9)


def _layer(ax: Axes, x: np.ndarray, layer: Layer, origin: int | None) -> Any:
    if layer.kind == "band":
        assert layer.upper is not None
        shade: dict[str, Any] = {"color": layer.colour, "alpha": _BAND_OPACITY, "linewidth": 0}
        return ax.fill_between(x, layer.values, layer.upper, **shade)
    if layer.kind == "bars":
        return ax.bar(x, layer.values, 0.5, color=layer.colour)
    known = np.isfinite(layer.values)
    alone = known & ~np.append(known[1:], False) & ~np.append(False, known[:-1])
    dots = known if known.sum() <= _MOST_DOTS and layer.colour != INK else alone
    if origin is not None:
        dots[origin] = False
    marks: dict[str, Any] = (
        {"marker": "o", "markersize": 3, "markevery": dots} if dots.any() else {}
    )
    width = 1.4 if len(x) < 500 else 0.7
    return ax.plot(x, layer.values, color=layer.colour, linewidth=width, **marks)[0]


def _literal(text: str) -> str:
    """Keep matplotlib from reading a name as a formula, or hiding it for its leading underscore."""
    plain = clipped(printable(text), 40).replace("$", r"\$")
    return " " * plain.startswith("_") + plain
