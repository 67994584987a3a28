"""What the parts of a fitted hybrid compute, as frames."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import pandas as pd
import torch
from torch import Tensor, nn

from hybridtorch.data import Step
from hybridtorch.decomposition import FrontEnd
from hybridtorch.errors import ConfigError
from hybridtorch.forecaster.fitted import Fitted
from hybridtorch.frames import Series
from hybridtorch.frames.ids import repeated
from hybridtorch.models import Parallel, Possibilistic
from hybridtorch.models.base import origin_limit
from hybridtorch.models.pretrained.ensemble import Ensemble
from hybridtorch.pipeline.pipeline import Pipeline, Raw


@contextmanager
def recording(parts: Mapping[str, nn.Module]) -> Iterator[dict[str, tuple[tuple, Any]]]:
    """Yield a dict that gains each part's arguments and result, in the order that they finish."""
    calls: dict[str, tuple[tuple, Any]] = {}

    def keep(name: str) -> Any:
        def hook(module: nn.Module, arguments: tuple, result: Any) -> None:
            calls.setdefault(name, (arguments, result))

        return hook

    with ExitStack() as hooks, torch.no_grad():
        for name, part in parts.items():
            hooks.callback(part.register_forward_hook(keep(name)).remove)
        yield calls


def components_of(fit: Fitted, series: Series) -> pd.DataFrame:
    """Return the outermost front-end's components at every row past its warm-up."""
    splits = [part for part in fit.pipeline.model.modules() if isinstance(part, FrontEnd)]
    if not splits:
        raise ConfigError("This model decomposes nothing. Fit one with decomposition=...")
    with recording({"split": splits[0]}) as calls:
        fit.pipeline(fit.raw(fit.cleaned(series)), [])
    values = calls["split"][1][0].cpu().numpy() * fit.units[1]
    values[:, -1] += fit.units[0]
    frame = pd.DataFrame(
        {"unique_id": repeated(series.name, len(series)), "ds": series.ds, "y": series.y}
    )
    return frame.join(pd.DataFrame(values, columns=splits[0].names))[splits[0].warmup :]


def members_of(fit: Fitted, series: Series, step: Step, origins: int, alias: str) -> pd.DataFrame:
    """Return the forecasts of the model and of its members, from the last `origins` rows."""
    model, horizon = fit.pipeline.model, fit.pipeline.horizon
    origins = min(origins, len(series) - model.warmup)
    series = fit.cleaned(series).tail(origins + fit.pipeline.memory())
    side_by_side = isinstance(model, Parallel | Ensemble) or not model.named_members()
    if origin_limit(model) and side_by_side:
        total, columns = _asked(fit.pipeline, fit.raw(series), origins)
    else:
        total, columns = _recorded(fit.pipeline, fit.raw(series), alias)
    stamps = series.ds.append(step.after(series.ds[-1], horizon))
    rows = torch.arange(len(series) - origins, len(series), device="cpu")[:, None]
    targets = (rows + torch.arange(1, horizon + 1, device="cpu")).flatten().numpy()
    cutoffs = rows.repeat_interleave(horizon).numpy()
    ids = repeated(series.name, len(targets))
    frame = pd.DataFrame({"unique_id": ids, "ds": stamps[targets], "cutoff": stamps[cutoffs]})
    for name, values in ({alias: total} | {k: v for k, v in columns.items() if k != alias}).items():
        frame[name] = values[0, -origins:].flatten().cpu().numpy()
    return frame


def _recorded(pipeline: Pipeline, raw: Raw, alias: str) -> tuple[Tensor, dict[str, Tensor]]:
    """Forecast from every row, and note what each member gives on the way."""
    model = pipeline.model
    members = model.named_members()
    fuzzy = {
        next((name for name, m in members.items() if part in list(m.modules())), alias): part
        for part in model.modules()
        if isinstance(part, Possibilistic)
    }
    parts = {f"member {name}": part for name, part in members.items()}
    with recording(parts | {f"fuzzy {name}": part for name, part in fuzzy.items()}) as calls:
        total = pipeline(raw, [])[..., 0]
        columns: dict[str, Tensor] = {name: calls[f"member {name}"][1] for name in members}
        for name, part in fuzzy.items():
            edges = part.band(*calls[f"fuzzy {name}"][0])
            columns[f"{name}-possible-lo"], columns[f"{name}-possible-hi"] = edges
    return total, columns


@torch.no_grad()
def _asked(pipeline: Pipeline, raw: Raw, origins: int) -> tuple[Tensor, dict[str, Tensor]]:
    """Ask a costly model, and members that get the same inputs, at the last origins alone."""
    rows = torch.arange(raw.y.shape[1] - origins, raw.y.shape[1], device=raw.y.device)
    inputs, members = pipeline.inputs(raw), pipeline.model.named_members()
    columns = {name: member.forecast_at(*inputs, rows) for name, member in members.items()}
    return pipeline(raw, [], rows)[..., 0], columns
