"""What each plot shows of one series, apart from how it is drawn."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import Literal

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from hybridtorch.evaluation.metrics import share_below
from hybridtorch.frames import Series
from hybridtorch.frames.tables import paths_in, quantiles_in
from hybridtorch.frames.totals import totals_in
from hybridtorch.models import Combiner
from hybridtorch.models.combiners.learnt import Learnt
from hybridtorch.options.checks import KEY_COLUMNS
from hybridtorch.reporting.content.cells import spread
from hybridtorch.reporting.content.residuals import Residuals

_EDGE = re.compile(r"(.*)-(?:lo|hi|q|path)-[\d.]+", re.DOTALL)
_MOST_BANDS = 6
_MOST_LONE_QUANTILES = 3
_MOST_PATHS = 8
_PALE = "#9db9e0"
INK = "#1f2933"
GREY = "#8a94a0"
BLUE = "#1f66c1"
RED = "#c62828"
_OTHERS = ("#d9730d", "#14866d", "#9254b8", "#5c6f1e", "#5a55c9", "#2a9fc2", "#8c6d1f", "#b8407a")


@dataclass(frozen=True)
class Layer:
    """A line, bars, or a band from `values` up to `upper`. NaN leaves a gap.

    Attributes:
        label: its entry in the legend; empty for none.
        hidden: whether the report shows it only on a click.
        faint: whether it is one of many thin lines, without dots.
    """

    kind: Literal["line", "band", "bars"]
    label: str
    colour: str
    values: np.ndarray
    upper: np.ndarray | None = None
    hidden: bool = False
    faint: bool = False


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
    fixed = {"persistence": GREY, first: RED if first.endswith("_lookahead") else BLUE}
    others = cycle(_OTHERS)
    return {name: fixed.get(name) or next(others) for name in names}


def models_in(frame: pd.DataFrame) -> list[str]:
    """Return the columns of a forecast or a backtest that hold a model's point forecasts."""
    names = [str(name) for name in frame.columns if name not in (*KEY_COLUMNS, "step")]
    return [name for name in names if not ((edge := _EDGE.fullmatch(name)) and edge[1] in names)]


def levels_in(frame: pd.DataFrame, model: str) -> list[str]:
    """Return the levels of a model's bands as its columns write them, widest first."""
    found = (re.fullmatch(re.escape(model) + r"-hi-([\d.]+)", str(name)) for name in frame.columns)
    return sorted((match[1] for match in found if match), key=float, reverse=True)


def distribution_in(frame: pd.DataFrame, model: str) -> dict[float, str]:
    """Return the columns of a model's quantiles and of its bands' edges, by rising probability."""
    edges = {
        round(0.5 + sign * float(level) / 200, 10): f"{model}-{side}-{level}"
        for level in levels_in(frame, model)
        for sign, side in ((-1, "lo"), (1, "hi"))
    }
    return dict(sorted((edges | quantiles_in(frame.columns, model)).items()))


def steps_in(rows: pd.DataFrame) -> np.ndarray:
    """Return how many steps ahead each row of a backtest is."""
    targets = rows.groupby("cutoff")["ds"]
    step = targets.diff().abs().min()
    if isinstance(step, pd.Timedelta) and pd.Timedelta(0) < step < pd.Timedelta(hours=23):
        # A day-ahead backtest leaves out the first steps, so they cannot be counted.
        return ((rows["ds"] - rows["cutoff"]) / step).round().to_numpy(int)
    return targets.rank().to_numpy(int)


def is_tiled(rows: pd.DataFrame) -> bool:
    """Return whether a backtest's origins take turns, so that their steps join up."""
    loose = ~rows["cutoff"].drop_duplicates().isin(rows["ds"])
    day_ahead = steps_in(rows).min() > 1
    return bool(rows["ds"].is_unique and (loose.sum() == 1 or day_ahead))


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
    # The forecast continues the line, unless it leaves out its first steps, as day_ahead does.
    if origin == 0 or x[origin + 1] - x[origin] <= 4 * (x[origin] - x[origin - 1]):
        values.iloc[origin] = actual[origin]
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


def reliability(backtest: pd.DataFrame, colours: Mapping[str, str]) -> Chart | None:
    """Chart how often the targets fell below each quantile, for the models that have any."""
    rows, shares = backtest[backtest["y"].notna()], {}
    members = ~rows["unique_id"].isin(totals_in(backtest))
    rows = rows[members] if members.any() else rows
    for model in colours:
        named = distribution_in(rows, model)
        table = torch.tensor(rows[["y", *named.values()]].dropna().to_numpy(float), device="cpu")
        if named and len(table):
            below = share_below(table[:, 1:], table[:, 0], table.new_tensor(list(named)))
            shares[model] = pd.Series(100 * below.numpy(), np.round(100 * np.array(list(named)), 8))
    if not shares:
        return None
    wide = pd.DataFrame({"ideal": pd.Series([0.0, 100.0], [0.0, 100.0])} | shares).sort_index()
    wide = wide.interpolate("index", limit_area="inside")
    layers = [Layer("line", "ideal", INK, wide.index.to_numpy(float))]
    layers += [Layer("line", name, colours[name], wide[name].to_numpy(float)) for name in shares]
    return Chart(wide.index, layers, "quantile, %", "targets below it, %")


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
    fan = _fan(rows, first, colours[first])
    behind = [layer for layer in fan if layer.kind == "band"]
    # Paths join up only within one forecast.
    for name in paths_in(rows.columns, first)[: _MOST_PATHS * ("cutoff" not in rows)]:
        label = "scenarios" * name.endswith("-path-1")
        behind.append(Layer("line", label, _PALE, rows[name].to_numpy(float), faint=True))
    visible = list(colours)[:shown]
    behind += [layer for layer in fan if layer.kind == "line"]
    return behind + [
        Layer("line", name, colour, rows[name].to_numpy(float), hidden=name not in visible)
        for name, colour in colours.items()
    ]


def _fan(rows: pd.DataFrame, model: str, colour: str) -> list[Layer]:
    """Shade between the quantiles that mirror each other, and draw a few others as lines."""
    values = {p: rows[name].to_numpy(float) for p, name in distribution_in(rows, model).items()}
    mirror = {p: round(1 - p, 10) for p in values}
    paired = [p for p in values if p < 0.5 and mirror[p] in values]
    if len(paired) > _MOST_BANDS:
        usual = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4)
        paired = sorted({min(paired, key=lambda p: abs(p - each)) for each in usual})
    lone = [p for p in values if p == 0.5 or mirror[p] not in values]
    lone = [lone[at] for at in spread(len(lone), _MOST_LONE_QUANTILES)]
    return [
        Layer("band", f"{100 - 200 * p:g}% band", colour, values[p], values[mirror[p]])
        for p in paired
    ] + [
        Layer("line", "median" if p == 0.5 else f"{100 * p:g}% quantile", shade, values[p])
        for p, shade in zip(lone, _OTHERS[::-1], strict=False)
    ]
