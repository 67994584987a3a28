"""A fitted forecaster's content in a model file."""

import datetime as dt
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from hybridtorch import storage
from hybridtorch.data import Step
from hybridtorch.evaluation.copula import Copula
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.forecaster.soundness import check_state
from hybridtorch.forecaster.state import State
from hybridtorch.frames import Series
from hybridtorch.frames.ids import restored_id, stored_id
from hybridtorch.frames.sites import Sites
from hybridtorch.models import Model
from hybridtorch.options import Options
from hybridtorch.pipeline.raw import Units
from hybridtorch.training import TrainerOptions


def save(path: str | Path, model: Model, state: State) -> None:
    """Write the unfitted model, the options and every series' fit."""
    content = {
        "settings": state.options.saved(),
        "model": model,
        "step": state.step.to_json(),
        "failures": {stored_id(name): error for name, error in state.failures.items()},
        "runs": None if state.runs is None else _describe_runs(state.runs),
        "sites": vars(state.sites),
        "keeps_weights": state.keeps_weights,
        "copula": state.copula and vars(state.copula),
        "series": [
            {
                "pipeline": fit.pipeline,
                "units": list(fit.units),
                "site": fit.site,
                "static": fit.static,
                "validation": fit.validation,
                "by_lead": fit.by_lead,
                "limits": fit.limits,
                "full": fit.full,
                "history": vars(fit.history)
                | {"name": stored_id(fit.history.name), "ds": _describe_stamps(fit.history.ds)},
            }
            for fit in state.fits.values()
        ],
    }
    storage.write(path, content)


def load(path: str | Path, trainer: TrainerOptions) -> tuple[Model, State]:
    """Undo `save`."""
    device, content = trainer.device, storage.read(path)
    with storage.refusing(path):
        options = Options.restored(content["settings"]).changed(trainer=trainer)
        fits = {}
        for entry in content["series"]:
            kept = entry["history"]
            history = Series(
                **kept | {"name": restored_id(kept["name"]), "ds": _stamps(kept["ds"])}
            )
            pipeline = entry["pipeline"].to(device)
            pipeline.model.to(device, torch.float64)  # sets Lightning's `device` and `dtype`
            fits[history.name] = SeriesFit(
                pipeline,
                Units(*entry["units"]),
                history,
                entry["validation"],
                entry.get("limits", []),
                entry.get("full"),
                entry.get("by_lead"),
                site=entry.get("site", 0),
                static=entry.get("static", []),
            )
        runs = _runs(content["runs"]) if content.get("runs") else None
        failures = {restored_id(name): error for name, error in content["failures"].items()}
        copula = Copula(**content["copula"]) if content.get("copula") else None
        step, sites = Step.from_json(content["step"]), Sites(**content.get("sites", {}))
        kept = bool(content.get("keeps_weights"))
        state = State(options, step, fits, failures, runs, copula, sites, kept)
        check_state(state)
        if not isinstance(content["model"], Model):
            raise ValueError("it holds no model")
        return content["model"], state


def _describe_runs(runs: pd.DataFrame) -> dict[str, Any]:
    times = {name: _describe_stamps(pd.Index(runs[name])) for name in ("issued", "ds")}
    values = {name: runs[name].to_numpy() for name in runs if name not in (*times, "unique_id")}
    codes, names = pd.factorize(runs["unique_id"]) if "unique_id" in runs else (None, [])
    return {"times": times, "values": values, "codes": codes, "names": list(names)}


def _runs(description: dict[str, Any]) -> pd.DataFrame:
    times = {name: _stamps(each) for name, each in description["times"].items()}
    runs, codes = pd.DataFrame(times | description["values"]), description["codes"]
    return runs if codes is None else runs.assign(unique_id=np.array(description["names"])[codes])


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
