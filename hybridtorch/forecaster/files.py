"""A fitted forecaster's content in a model file and in an exported one."""

import datetime as dt
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from hybridtorch import __version__, export, storage
from hybridtorch.core.part import UNBOUNDED
from hybridtorch.data import Step
from hybridtorch.errors import ExportError, ModelFileError, check_choice
from hybridtorch.forecaster.fitted import Fitted
from hybridtorch.forecaster.series import Series
from hybridtorch.forecaster.settings import Settings
from hybridtorch.forecaster.state import State
from hybridtorch.models import Model
from hybridtorch.training import FineTuning

_CHECKED_LEVEL = 50.0
_CHECKED_SHARED_SERIES = 8


def save(path: str | Path, model: Model, settings: Settings, state: State) -> None:
    """Write the unfitted model, the settings and every series' fit."""
    content = {
        "settings": asdict(settings),
        "model": model,
        "step": state.step.to_json(),
        "failures": state.failures,
        "series": [
            {
                "pipeline": fit.pipeline,
                "units": fit.units,
                "validation": fit.validation,
                "history": vars(fit.history) | {"ds": _describe_stamps(fit.history.ds)},
            }
            for fit in state.fits.values()
        ],
    }
    storage.write(path, content)


def load(path: str | Path, device: torch.device) -> tuple[Model, Settings, State]:
    """Undo `save`."""
    content = storage.read(path)
    try:
        options = content["settings"]
        finetune = options["finetune"] and FineTuning(**options["finetune"])
        fits = {}
        for entry in content["series"]:
            history = Series(**entry["history"] | {"ds": _stamps(entry["history"]["ds"])})
            pipeline = entry["pipeline"].to(device)
            pipeline.model.to(device, torch.float64)  # sets Lightning's `device` and `dtype`
            fits[history.name] = Fitted(pipeline, entry["units"], history, entry["validation"])
        state = State(Step.from_json(content["step"]), fits, content["failures"])
        return content["model"], Settings(**options | {"finetune": finetune}), state
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise ModelFileError(f"{path} is damaged: {error!r}. Save the model again.") from error


def _describe_stamps(stamps: pd.Index) -> dict[str, Any]:
    if not isinstance(stamps, pd.DatetimeIndex):
        return {"ticks": stamps.to_numpy(np.int64), "unit": None, "zone": None}
    zone: Any = getattr(stamps.tz, "key", None) or getattr(stamps.tz, "zone", None)
    if stamps.tz is not None and zone is None:
        offset = stamps.tz.utcoffset(None)
        zone = offset.total_seconds() if offset is not None else f"dateutil/{stamps.tz._filename}"
    return {"ticks": stamps.asi8, "unit": stamps.unit, "zone": zone}


def _stamps(description: dict[str, Any]) -> pd.Index:
    ticks, unit, zone = description["ticks"], description["unit"], description["zone"]
    if unit is None:
        return pd.Index(ticks)
    stamps = pd.DatetimeIndex(ticks.astype(f"datetime64[{unit}]"))
    if isinstance(zone, float):
        zone = dt.timezone(dt.timedelta(seconds=zone))
    return stamps if zone is None else stamps.tz_localize("UTC").tz_convert(zone)


def write_export(
    path: str | Path, settings: Settings, state: State, levels: list[float], series: Any
) -> None:
    """Export every series, or the one named."""
    suffix = Path(path).suffix
    if suffix not in (".pt", ".pt2"):
        raise ExportError(f"{path} must end in .pt, for TorchScript, or in .pt2, for torch.export.")
    fits = list(state.fits.values())
    if series is not None:
        by_name = {str(name): fit for name, fit in state.fits.items()}
        check_choice("series", str(series), by_name)
        fits = [by_name[str(series)]]
    for fit in fits:
        fit.check_levels(levels)
    shared = settings.pooling == "global" and len(fits) > 1
    pipelines = [fit.pipeline for fit in (fits[:1] if shared else fits)]
    highest = min(fit.highest_level() for fit in fits)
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
        "past": bool(settings.past),
        "future": bool(settings.future),
        "series": len(fits) > 1 and (not shared or own_bounds or suffix == ".pt2"),
    }
    metadata = {
        "model": settings.alias,
        "written_by": __version__,
        "inputs": [name for name, needed in needs.items() if needed],
        "horizon": settings.horizon,
        "step": str(state.step),
        "step_seconds": state.step.seconds,
        "past": settings.past,
        "future": settings.future,
        "circular": settings.circular,
        "series": [str(fit.history.name) for fit in fits],
        "pooling": "global" if shared else "local",
        "transform": settings.transform,
        "min_history": max(pipeline.model.warmup for pipeline in pipelines) + 1,
        "history": history if history < UNBOUNDED else None,
        "highest_level": highest,
        "levels": levels if suffix == ".pt2" else [],
    }
    ready = [at for at, fit in enumerate(fits) if len(fit.history) > fit.pipeline.model.warmup]
    checked = ready[:_CHECKED_SHARED_SERIES] if shared else ready
    examples = [_example(fits[at], at, settings.horizon, levels) for at in checked]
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
