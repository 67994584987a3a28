"""A fitted forecaster's content in an exported file."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from hybridtorch import export
from hybridtorch.core.part import UNBOUNDED
from hybridtorch.data.messages import listed
from hybridtorch.errors import ExportError, check_choice, warn
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.forecaster.state import State
from hybridtorch.frames import Series
from hybridtorch.frames.neighbours import Region
from hybridtorch.frames.totals import groups_of
from hybridtorch.pipeline.availability import in_force
from hybridtorch.pipeline.raw import Raw
from hybridtorch.pipeline.screening import CONTEXT
from hybridtorch.process import silenced
from hybridtorch.version import __version__

_CHECKED_LEVEL = 50.0
_CHECKED_SHARED_SERIES = 8
_FREE_AXES = {"runs": (1, 2), "arrived": (1,), "neighbours": (0,), "neighbours_future": (0,)}


def write_export(
    path: str | Path, state: State, levels: list[float], series: Any, quantiles: list[float]
) -> None:
    """Export every series, or the one named."""
    options, static = state.options, export.format_of(path).static
    fits = list(state.fits.values())
    totals = groups_of(options.total, [*state.fits, *state.failures])
    by_sum = "A total's forecast is the sum of its members'; for its bands, use a saved model."
    if series in totals:
        raise ExportError(f"{series!r} is a total, and has no model to export. {by_sum}")
    if totals and series is None:
        warn(f"The exported file holds the members, and not {listed(totals)}. {by_sum}")
    if series is not None:
        by_name = {str(name): fit for name, fit in state.fits.items()}
        check_choice("series", str(series), by_name)
        fits = [by_name[str(series)]]
    for fit in fits:
        fit.check_levels(levels, quantiles)
    shared = options.pooling == "global" and len(fits) > 1
    pipelines = [fit.pipeline for fit in (fits[:1] if shared else fits)]
    highest = min(map(SeriesFit.highest_level, fits))
    if not static and not levels and highest >= _CHECKED_LEVEL:
        levels = [_CHECKED_LEVEL]
    timed = any(len(pipeline.calendar.frequencies) for pipeline in pipelines)
    if timed and (state.step.seconds or 1) < 1:
        raise ExportError("last_time is in whole seconds, too coarse for this step. Use cycles=[].")
    history = max(export.history_of(pipeline, static) for pipeline in pipelines)
    own_bounds = len({tuple(fit.units[2:]) for fit in fits}) > 1
    kept = state.series(None)
    region, by_id = Region(kept), {series.name: series for series in kept}
    joined = [fit.within(region, by_id[fit.history.name]) for fit in fits]
    shapes = _shapes_around(joined)
    needs = {
        "y": True,
        "last_time": timed,
        "past": bool(options.past),
        "future": bool(options.future or options.available),
        "series": len(fits) > 1
        and (not shared or own_bounds or static or bool(shapes.get("neighbours"))),
    }
    metadata = {
        "model": options.alias,
        "written_by": __version__,
        "inputs": [name for name, needed in needs.items() if needed] + list(shapes),
        "shapes": shapes,
        "horizon": options.horizon,
        "step": str(state.step),
        "step_seconds": state.step.seconds,
        "past": options.past,
        "future": options.future + ([options.available] if options.available else []),
        "full_capacity": [fit.full[1] for fit in fits if fit.full],
        "runs": options.runs,
        "neighbours": [series.neighbour_names or [[], []] for series in joined],
        "circular": options.circular,
        "series": [str(fit.history.name) for fit in fits],
        "totals": totals,
        "pooling": "global" if shared else "local",
        "transform": options.transform,
        "min_history": max(pipeline.model.warmup for pipeline in pipelines) + 1,
        "screen": options.screen,
        "history": history + CONTEXT * options.screen if history < UNBOUNDED else None,
        "highest_level": highest,
        "levels": levels if static else [],
        "quantiles": quantiles if static else [],
    }
    ready = [at for at, fit in enumerate(fits) if len(fit.history) > fit.pipeline.model.warmup]
    checked = ready[:_CHECKED_SHARED_SERIES] if shared else ready
    examples = [_example(fits[at], joined[at], at, shapes, levels, quantiles) for at in checked]
    facts = {
        name: torch.from_numpy(np.array([getattr(fit, name) for fit in fits], kind))
        for name, kind in {"units": float, "limits": float, "static": float, "site": int}.items()
    }
    export.write(path, pipelines, facts, metadata, levels, quantiles, examples)


def _shapes_around(panel: list[Series]) -> dict[str, list[int]]:
    """Return the shapes of the runs' and neighbours' inputs, without the batch. -1 is any size."""
    shapes = {}
    for name, free in _FREE_AXES.items():
        sizes = [x.shape for each in panel if (x := getattr(each, name)) is not None]
        largest = map(max, zip(*sizes, strict=True))
        shape = [-1 if axis in free else size for axis, size in enumerate(largest)]
        if shape and all(shape):
            shapes[name] = shape
    return shapes


def _around(raw: Raw, shapes: dict[str, list[int]]) -> dict[str, Tensor]:
    """Return one series' runs and neighbours as the file takes them, padded to the panel's."""
    lengths = {"neighbours": raw.y.shape[1], "neighbours_future": raw.future.shape[1]}
    around = {}
    for name, shape in shapes.items():
        absent = raw.y.new_zeros(1, lengths.get(name, 0), *[0] * (len(shape) - 1))
        x = raw.around.get(name, absent).cpu()
        padded = x.new_full([1, *map(max, shape, x.shape[1:])], math.nan)
        padded[tuple(map(slice, x.shape))] = x
        around[name] = padded
    if "arrived" in around:  # counted from the last point; a run of the padding never arrives
        arrived = around["arrived"] - (raw.y.shape[1] - 1)
        around["arrived"] = arrived.masked_fill(arrived.isnan(), math.inf)
    return around


def _example(
    fit: SeriesFit,
    series: Series,
    place: int,
    shapes: dict[str, list[int]],
    levels: list[float],
    quantiles: list[float],
) -> export.Example:
    horizon = fit.pipeline.horizon
    filled = pd.DataFrame(series.future).reindex(range(len(series) + horizon)).ffill().fillna(0.0)
    series = replace(series, future=filled.to_numpy(float))
    raw = fit.raw(series)
    arguments = {"y": raw.y.cpu(), "past": raw.past.cpu(), "future": raw.future.cpu()}
    if fit.full:
        available = in_force(raw.around["available"], raw.around["full"]).cpu()
        arguments["future"] = torch.cat([arguments["future"], available[..., None]], 2)
    arguments["last_time"] = torch.tensor([int(series.seconds(-1))], device="cpu")
    arguments["series"] = torch.tensor([place], device="cpu")
    arguments |= _around(raw, shapes)
    with silenced():
        expected = fit.forecast(series, [len(series) - 1], levels, quantiles)
    return export.Example(arguments, torch.from_numpy(expected))
