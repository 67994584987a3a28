"""The report's plots as matplotlib figures, for notebooks and papers.

Each function returns the `Figure`. `series` picks one series of a panel, and `ax` draws into axes
of your own. Nothing is shown or written, and pyplot is not used.
"""

from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hybridtorch.data.messages import listed
from hybridtorch.errors import ConfigError, DataError, check_choice, check_count
from hybridtorch.frames import Panel
from hybridtorch.models import Model
from hybridtorch.options.checks import KEY_COLUMNS
from hybridtorch.reporting import charts
from hybridtorch.reporting.chart import colours_of
from hybridtorch.reporting.drawing import draw
from hybridtorch.reporting.residuals import FEWEST_ERRORS, diagnose

__all__ = ["backtest", "components", "error_by_step", "forecast", "residuals", "weights"]


def forecast(
    frame: pd.DataFrame, data: Any = None, *, series: Any = None, ax: Axes | None = None
) -> Figure:
    """Plot what `Forecaster.predict` returned, with its bands, over the actual values in `data`."""
    rows = _one_series(frame, series, ("unique_id", "ds"), "Forecaster.predict")
    if "cutoff" in rows:
        raise DataError("This frame is a backtest. Plot it with ht.plots.backtest.")
    history = None
    if data is not None:
        panel = {str(each.name): each for each in Panel.of(data).series()}
        name = str(rows["unique_id"].iloc[0])
        check_choice("series", name, panel)
        history = panel[name]
    return draw([charts.forecast(rows, history, _colours(rows))], ax)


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


def error_by_step(table: pd.DataFrame, *, score: str = "rmse", ax: Axes | None = None) -> Figure:
    """Plot "rmse" or "mae" over the horizon, from `ht.compare` or from `ht.score(by="step")`."""
    check_choice("score", score, ["rmse", "mae"])
    if isinstance(table, pd.DataFrame) and {"model", f"{score}_step1"} <= set(table.columns):
        wide = table.filter(regex=f"^(model$|{score}_step)")
        table = wide.melt("model", var_name="step", value_name=score).dropna()
        table["step"] = table["step"].str.removeprefix(f"{score}_step").astype(int)
    _check_columns(table, ("model", "step", score), 'ht.compare or ht.score(by="step")')
    return draw([charts.error_by_step(table, score, colours_of(table["model"].unique()))], ax)


def components(frame: pd.DataFrame, *, series: Any = None) -> Figure:
    """Plot what `Forecaster.components` returned: the series, then one row a component."""
    rows = _one_series(frame, series, ("unique_id", "ds", "y"), "Forecaster.components")
    return draw(charts.components(rows))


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
            "the same. Use a longer test span."
        )
    lag = found.tested_lag
    label = f"lag (Ljung-Box to {lag}: p = {found.p[lag - 1]:.2g})"
    return draw([replace(charts.autocorrelation(found), x_label=label)], ax)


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
