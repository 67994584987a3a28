"""A fitted forecaster's content in an exported file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import torch

from hybridtorch import export
from hybridtorch.core.part import UNBOUNDED
from hybridtorch.errors import ExportError, check_choice
from hybridtorch.forecaster.state import Fitted, State
from hybridtorch.version import __version__

_CHECKED_LEVEL = 50.0
_CHECKED_SHARED_SERIES = 8


def write_export(path: str | Path, state: State, levels: list[float], series: Any) -> None:
    """Export every series, or the one named."""
    options, suffix = state.options, Path(path).suffix
    if suffix not in (".pt", ".pt2"):
        raise ExportError(f"{path} must end in .pt, for TorchScript, or in .pt2, for torch.export.")
    fits = list(state.fits.values())
    if series is not None:
        by_name = {str(name): fit for name, fit in state.fits.items()}
        check_choice("series", str(series), by_name)
        fits = [by_name[str(series)]]
    for fit in fits:
        fit.check_levels(levels)
    shared = options.pooling == "global" and len(fits) > 1
    pipelines = [fit.pipeline for fit in (fits[:1] if shared else fits)]
    highest = min(map(Fitted.highest_level, fits))
    if suffix == ".pt" and not levels and highest >= _CHECKED_LEVEL:
        levels = [_CHECKED_LEVEL]
    timed = any(len(pipeline.calendar.frequencies) for pipeline in pipelines)
    if timed and (state.step.seconds or 1) < 1:
        raise ExportError("last_time is in whole seconds, too coarse for this step. Use cycles=[].")
    history = max(export.history_of(pipeline, suffix == ".pt2") for pipeline in pipelines)
    own_bounds = len({tuple(fit.units[2:]) for fit in fits}) > 1
    needs = {
        "y": True,
        "last_time": timed,
        "past": bool(options.past),
        "future": bool(options.future),
        "series": len(fits) > 1 and (not shared or own_bounds or suffix == ".pt2"),
    }
    metadata = {
        "model": options.alias,
        "written_by": __version__,
        "inputs": [name for name, needed in needs.items() if needed],
        "horizon": options.horizon,
        "step": str(state.step),
        "step_seconds": state.step.seconds,
        "past": options.past,
        "future": options.future,
        "circular": options.circular,
        "series": [str(fit.history.name) for fit in fits],
        "pooling": "global" if shared else "local",
        "transform": options.transform,
        "min_history": max(pipeline.model.warmup for pipeline in pipelines) + 1,
        "history": history if history < UNBOUNDED else None,
        "highest_level": highest,
        "levels": levels if suffix == ".pt2" else [],
    }
    ready = [at for at, fit in enumerate(fits) if len(fit.history) > fit.pipeline.model.warmup]
    checked = ready[:_CHECKED_SHARED_SERIES] if shared else ready
    examples = [_example(fits[at], at, options.horizon, levels) for at in checked]
    units = torch.tensor([fit.units for fit in fits], dtype=torch.float64, device="cpu")
    export.write(path, pipelines, units, metadata, levels, examples)


def _example(fit: Fitted, place: int, horizon: int, levels: list[float]) -> export.Example:
    series = fit.history
    filled = pd.DataFrame(series.future).reindex(range(len(series) + horizon)).ffill().fillna(0.0)
    series = replace(series, future=filled.to_numpy(float))
    raw = fit.raw(series)
    arguments = {"y": raw.y.cpu(), "past": raw.past.cpu(), "future": raw.future.cpu()}
    arguments["last_time"] = torch.tensor([int(series.seconds(-1))], device="cpu")
    arguments["series"] = torch.tensor([place], device="cpu")
    expected = fit.forecast(series, [len(series) - 1], levels)
    return export.Example(arguments, torch.from_numpy(expected))
