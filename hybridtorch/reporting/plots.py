"""The report's plots as matplotlib figures, for notebooks and papers.

Each function returns the `Figure`. `series` picks one series of a panel, and `ax` draws into axes
of your own. Nothing is shown or written, and pyplot is not used.
"""

from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hybridtorch.data.interchange import any_frame
from hybridtorch.data.messages import clipped, listed
from hybridtorch.errors import ConfigError, DataError, check_choice, check_count
from hybridtorch.frames import Panel
from hybridtorch.frames.columns import as_frame
from hybridtorch.frames.power_curve import speed_of
from hybridtorch.frames.totals import including_totals
from hybridtorch.models import Model
from hybridtorch.options.checks import KEY_COLUMNS
from hybridtorch.reporting.content import charts
from hybridtorch.reporting.content.cells import printable
from hybridtorch.reporting.content.charts import BLUE, GREY, INK, RED, Chart, Layer, colours_of
from hybridtorch.reporting.content.residuals import FEWEST_ERRORS, diagnose
from hybridtorch.reporting.content.scatter import Scatter

__all__ = [
    "backtest",
    "components",
    "error_by_step",
    "forecast",
    "power_curve",
    "reliability",
    "residuals",
    "weights",
]

_BAND_OPACITY = 0.16
_MOST_DOTS = 30


@any_frame
def forecast(
    frame: pd.DataFrame, data: Any = None, *, series: Any = None, ax: Axes | None = None
) -> Figure:
    """Plot what `Forecaster.predict` returned, as a fan, over the actual values in `data`."""
    rows = _one_series(frame, series, ("unique_id", "ds"), "Forecaster.predict")
    if "cutoff" in rows:
        raise DataError("This frame is a backtest. Plot it with ht.plots.backtest.")
    history = None
    if data is not None:
        whole, _ = including_totals(frame, Panel.of(data))
        panel = {str(each.name): each for each in whole.series()}
        name = str(rows["unique_id"].iloc[0])
        check_choice("series", name, panel)
        history = panel[name]
    return draw([charts.forecast(rows, history, _colours(rows))], ax)


@any_frame
def backtest(
    frame: pd.DataFrame, *, step: int | None = None, series: Any = None, ax: Axes | None = None
) -> Figure:
    """Plot a backtest's forecasts against the actual values, with the first model's bands.

    Args:
        step: how many steps ahead. By default 1, or all steps if the origins are a horizon apart.
    """
    rows = _one_series(frame, series, KEY_COLUMNS, "Forecaster.backtest")
    if step is not None or not charts.is_tiled(rows):
        steps, step = charts.steps_in(rows), check_count("step", 1 if step is None else step)
        if step > steps.max():
            raise ConfigError(f"step={step} is past the backtest's horizon of {steps.max()}.")
        rows = rows[steps == step]
    return draw([charts.backtest(rows, _colours(rows))], ax)


@any_frame
def error_by_step(table: pd.DataFrame, *, score: str = "rmse", ax: Axes | None = None) -> Figure:
    """Plot "rmse" or "mae" over the horizon, from `ht.compare` or from `ht.score(by="step")`."""
    check_choice("score", score, ["rmse", "mae"])
    if isinstance(table, pd.DataFrame) and {"model", f"{score}_step1"} <= set(table.columns):
        wide = table.filter(regex=f"^(model$|{score}_step)")
        table = wide.melt("model", var_name="step", value_name=score).dropna()
        table["step"] = table["step"].str.removeprefix(f"{score}_step").astype(int)
    _check_columns(table, ("model", "step", score), 'ht.compare or ht.score(by="step")')
    return draw([charts.error_by_step(table, score, colours_of(table["model"].unique()))], ax)


@any_frame
def reliability(frame: pd.DataFrame, *, series: Any = None, ax: Axes | None = None) -> Figure:
    """Plot how often a backtest's targets fell below each quantile. By default all series count."""
    _check_columns(frame, KEY_COLUMNS, "Forecaster.backtest")
    if series is not None:
        frame = _one_series(frame, series, KEY_COLUMNS, "Forecaster.backtest")
    chart = charts.reliability(frame, _colours(frame))
    if chart is None:
        raise DataError("The backtest has no quantiles. Run it with quantiles=[0.1, 0.5, 0.9].")
    return draw([chart], ax)


@any_frame
def components(frame: pd.DataFrame, *, series: Any = None) -> Figure:
    """Plot what `Forecaster.components` returned: the series, then one row a component."""
    rows = _one_series(frame, series, ("unique_id", "ds", "y"), "Forecaster.components")
    return draw(charts.components(rows))


@any_frame
def residuals(
    frame: pd.DataFrame, *, model: str | None = None, series: Any = None, ax: Axes | None = None
) -> Figure:
    """Plot the autocorrelation of a backtest's one-step errors, with the Ljung-Box p-value.

    Args:
        model: whose errors. By default the first model's.
    """
    rows = _one_series(frame, series, KEY_COLUMNS, "Forecaster.backtest")
    rows, models = rows[charts.steps_in(rows) == 1], list(_colours(rows))
    model = models[0] if model is None else model
    check_choice("model", model, models)
    found = diagnose(rows["y"].to_numpy(float), rows[model].to_numpy(float))
    if found is None:
        raise DataError(
            f"An autocorrelation takes at least {FEWEST_ERRORS} one-step errors that are not all "
            "the same. Use a longer test span, and no day_ahead."
        )
    lag = found.tested_lag
    label = f"lag (Ljung-Box to {lag}: p = {found.p[lag - 1]:.2g})"
    return draw([replace(charts.autocorrelation(found), x_label=label)], ax)


@any_frame
def power_curve(
    data: Any, speed: str | None = None, *, series: Any = None, ax: Axes | None = None
) -> Figure:
    """Plot power against wind speed, with the curve and the rows far below it.

    Args:
        speed: as in `ht.power_curve`.
    """
    rows = _one_series(as_frame(data), series, ("unique_id", "ds", "y"), "ht.read")
    scatter = Scatter.of(rows, speed_of(rows, speed))
    ax = ax or _ShownFigure((7, 4.5), layout="constrained").subplots()
    (right, top), below = scatter.corner, scatter.below
    for marks, colour, label in [(~below, GREY, "measured"), (below, RED, "far below the curve")]:
        points = scatter.speed[marks], scatter.power[marks]
        ax.plot(*points, ".", color=colour, markersize=2.5, label=label, rasterized=True)
    ax.plot(scatter.curve.speed, scatter.curve.power, color=BLUE, label="power curve")
    ax.set(xlabel=_literal(scatter.label), ylabel="power")
    ax.set(xlim=(0, 1.02 * right), ylim=(-0.03 * top, 1.03 * top))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper left", frameon=False, fontsize=9, markerscale=3)
    return ax.figure.figure


def weights(model: Model, *, ax: Axes | None = None) -> Figure:
    """Plot the weights that a fitted `Parallel` gives its members at each step."""
    chart = charts.weights(model) if isinstance(model, Model) else None
    if chart is None:
        raise ConfigError(
            "This has no fitted weights. Pass `forecaster.model` of a fitted hybrid that holds a "
            'Parallel, with a combiner other than "mean".'
        )
    return draw([chart], ax)


def _check_columns(frame: Any, columns: tuple[str, ...], maker: str) -> None:
    if not (isinstance(frame, pd.DataFrame) and set(columns) <= set(frame.columns) and len(frame)):
        raise DataError(f"Pass a frame from {maker}, with rows and the columns {listed(columns)}.")


def _one_series(frame: Any, series: Any, columns: tuple[str, ...], maker: str) -> pd.DataFrame:
    _check_columns(frame, columns, maker)
    names = {str(name): name for name in frame["unique_id"].unique()}
    if series is None and len(names) > 1:
        raise ConfigError(f"The frame holds the series {listed(names)}. Pick one with series=.")
    chosen = next(iter(names)) if series is None else str(series)
    check_choice("series", chosen, names)
    return frame[frame["unique_id"] == names[chosen]].sort_values("ds", kind="stable")


def _colours(rows: pd.DataFrame) -> dict[str, str]:
    models = charts.models_in(rows)
    if not models:
        raise DataError("The frame has no column of forecasts. Pass the forecasts, not the data.")
    return colours_of(models)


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
    is_dotted = known.sum() <= _MOST_DOTS and layer.colour != INK and not layer.faint
    dots = known if is_dotted else alone
    if origin is not None:
        dots[origin] = False
    marks: dict[str, Any] = (
        {"marker": "o", "markersize": 3, "markevery": dots} if dots.any() else {}
    )
    width = 1.4 if len(x) < 500 and not layer.faint else 0.7
    return ax.plot(x, layer.values, color=layer.colour, linewidth=width, **marks)[0]


def _literal(text: str) -> str:
    """Keep matplotlib from reading a name as a formula, or hiding it for its leading underscore."""
    plain = clipped(printable(text), 40).replace("$", r"\$")
    return " " * plain.startswith("_") + plain
