"""The charts, from frames that hold one series."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from torch import Tensor, nn

from hybridtorch.frames import Series
from hybridtorch.models.combiners import Combiner
from hybridtorch.models.combiners.learnt import Learnt
from hybridtorch.options.checks import KEY_COLUMNS
from hybridtorch.reporting.chart import BLUE, GREY, INK, Chart, Layer, colours_of
from hybridtorch.reporting.residuals import Residuals

_EDGE = re.compile(r"(.*)-(?:lo|hi)-[\d.]+", re.DOTALL)


def models_in(frame: pd.DataFrame) -> list[str]:
    """Return the columns of a forecast or a backtest that hold a model's point forecasts."""
    names = [str(name) for name in frame.columns if name not in (*KEY_COLUMNS, "step")]
    return [name for name in names if not ((edge := _EDGE.fullmatch(name)) and edge[1] in names)]


def levels_in(frame: pd.DataFrame, model: str) -> list[str]:
    """Return the levels of a model's bands as its columns write them, widest first."""
    found = (re.fullmatch(re.escape(model) + r"-hi-([\d.]+)", str(name)) for name in frame.columns)
    return sorted((match[1] for match in found if match), key=float, reverse=True)


def steps_in(rows: pd.DataFrame) -> np.ndarray:
    """Return how many steps ahead each row of a backtest is."""
    return rows.groupby("cutoff")["ds"].rank().to_numpy(int)


def is_tiled(rows: pd.DataFrame) -> bool:
    """Return whether a backtest's origins are one horizon apart, so that their steps join up."""
    loose = ~rows["cutoff"].drop_duplicates().isin(rows["ds"])
    return bool(rows["ds"].is_unique and loose.sum() == 1)


def forecast(rows: pd.DataFrame, history: Series | None, colours: Mapping[str, str]) -> Chart:
    """Chart the end of the history, then the forecasts, with the bands of the first model."""
    x = pd.Index(rows["ds"])
    before = 0 if history is None else int(history.ds.searchsorted(x[0]))
    if history is None or before == 0:
        return Chart(x, _forecast_layers(rows, colours))
    first = max(before - max(5 * len(x), 36), 0)
    origin = before - first - 1
    x = history.ds[first:before].append(x)
    actual = pd.Series(history.y, history.ds).reindex(x).to_numpy()
    values = rows.set_index("ds").drop(columns="unique_id").reindex(x)
    values.iloc[origin] = actual[origin]  # so that the forecast continues the line
    layers = _forecast_layers(values, colours)
    return Chart(x, [*layers, Layer("line", "actual", INK, actual)], origin=origin)


def backtest(rows: pd.DataFrame, colours: Mapping[str, str], shown: int | None = None) -> Chart:
    """Chart one forecast for each target. The models after the first `shown` start hidden."""
    actual = Layer("line", "actual", INK, rows["y"].to_numpy(float))
    layers = _forecast_layers(rows, colours, shown)
    return Chart(pd.Index(rows["ds"]), [*layers, actual])


def error_by_step(table: pd.DataFrame, score: str, colours: Mapping[str, str]) -> Chart:
    """Chart a table that has `model`, `step` and the score."""
    wide = table.pivot(index="step", columns="model", values=score)
    layers = [Layer("line", name, colours[name], wide[name].to_numpy(float)) for name in colours]
    return Chart(wide.index, layers, "steps ahead", score.upper())


def components(rows: pd.DataFrame) -> list[Chart]:
    """Chart the series, then each other column, one below the other."""
    x = pd.Index(rows["ds"])
    return [
        Chart(
            x,
            [Layer("line", "", INK if name == "y" else BLUE, rows[name].to_numpy(float))],
            y_label="actual" if name == "y" else str(name),
        )
        for name in rows.columns.drop(["unique_id", "ds"])
    ]


def autocorrelation(residuals: Residuals) -> Chart:
    """Chart the errors' autocorrelation, over the range that white noise keeps to."""
    reach = np.full(len(residuals.acf), 1.96 / np.sqrt(residuals.count))
    layers = [
        Layer("band", "95% range of white noise", GREY, -reach, reach),
        Layer("bars", "autocorrelation", BLUE, residuals.acf),
    ]
    return Chart(pd.RangeIndex(1, len(reach) + 1), layers, "lag")


def weights(model: nn.Module) -> Chart | None:
    """Chart the weights of the outermost combiner that has learnt any."""
    for part in model.modules():
        if not isinstance(part, Combiner):
            continue
        values = part.bias.softmax(-1) if isinstance(part, Learnt) else getattr(part, "weights", ())
        if isinstance(values, Tensor) and values.ndim == 2 and len(values):
            colours, columns = colours_of(part.names), values.detach().cpu().numpy().T
            pairs = zip(part.names, columns, strict=True)
            layers = [Layer("line", name, colours[name], column) for name, column in pairs]
            return Chart(pd.RangeIndex(1, len(values) + 1), layers, "steps ahead", "weight")
    return None


def _forecast_layers(
    rows: pd.DataFrame, colours: Mapping[str, str], shown: int | None = None
) -> list[Layer]:
    first = next(iter(colours))
    bands = [
        Layer(
            "band",
            f"{level}% band",
            colours[first],
            rows[f"{first}-lo-{level}"].to_numpy(float),
            rows[f"{first}-hi-{level}"].to_numpy(float),
        )
        for level in levels_in(rows, first)
    ]
    visible = list(colours)[:shown]
    return bands + [
        Layer("line", name, colour, rows[name].to_numpy(float), hidden=name not in visible)
        for name, colour in colours.items()
    ]
