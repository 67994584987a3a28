"""What the parts of a fitted hybrid compute, as frames."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import pandas as pd
import torch
from torch import Tensor, nn

from hybridtorch.data import Step
from hybridtorch.decomposition import FrontEnd
from hybridtorch.errors import ConfigError
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.frames import Series
from hybridtorch.frames.ids import repeated
from hybridtorch.models import Possibilistic


@contextmanager
def recording(parts: Mapping[str, nn.Module]) -> Iterator[dict[str, tuple[tuple, Any]]]:
    """Yield a dict that gains each part's last arguments and result, in the order that they finish.

    A model's result is its point forecasts, from whichever rows it was asked.
    """
    calls: dict[str, tuple[tuple, Any]] = {}

    def watched(name: str, method: Any, has_quantiles: bool) -> Any:
        def call(*arguments: Any) -> Tensor:
            result = method(*arguments)
            calls[name] = arguments, result[..., 0] if has_quantiles else result
            return result

        return call

    with ExitStack() as undo, torch.no_grad():
        for name, part in parts.items():
            own = vars(part)
            for method in filter(partial(hasattr, part), ("forward", "forecast_at", "outputs_at")):
                undo.callback(
                    *((own.update, {method: own[method]}) if method in own else (own.pop, method))
                )
                own[method] = watched(name, getattr(part, method), method == "outputs_at")
        yield calls


def components_of(fit: SeriesFit, series: Series) -> pd.DataFrame:
    """Return the outermost front-end's components at every row past its warm-up."""
    splits = [part for part in fit.pipeline.model.modules() if isinstance(part, FrontEnd)]
    if not splits:
        raise ConfigError("This model decomposes nothing. Fit one with decomposition=...")
    with recording({"split": splits[0]}) as calls:
        raw = fit.raw(fit.cleaned(series))
        fit.pipeline.forecast(raw, [])
    values = calls["split"][1][0].cpu().numpy() * fit.units[1]
    values[:, -1] += fit.units[0]
    frame = pd.DataFrame(
        {"unique_id": repeated(series.name, len(series)), "ds": series.ds, "y": series.y}
    )
    return frame.join(pd.DataFrame(values, columns=splits[0].names))[splits[0].warmup :]


def members_of(
    fit: SeriesFit, series: Series, step: Step, origins: int, alias: str
) -> pd.DataFrame:
    """Return the forecasts of the model and of its members, from the last `origins` rows."""
    model, horizon = fit.pipeline.model, fit.pipeline.horizon
    origins = min(origins, len(series) - model.warmup)
    series = fit.cleaned(series).tail(origins + fit.pipeline.memory())
    total, columns = _recorded(fit, series, origins, alias)
    stamps = series.ds.append(step.after(series.ds[-1], horizon))
    rows = torch.arange(len(series) - origins, len(series), device="cpu")[:, None]
    targets = (rows + torch.arange(1, horizon + 1, device="cpu")).flatten().numpy()
    cutoffs = rows.repeat_interleave(horizon).numpy()
    ids = repeated(series.name, len(targets))
    frame = pd.DataFrame({"unique_id": ids, "ds": stamps[targets], "cutoff": stamps[cutoffs]})
    for name, values in ({alias: total} | {k: v for k, v in columns.items() if k != alias}).items():
        frame[name] = values[0, -origins:].flatten().cpu().numpy()
    return frame


def _recorded(
    fit: SeriesFit, series: Series, origins: int, alias: str
) -> tuple[Tensor, dict[str, Tensor]]:
    """Forecast from the last rows, and note what each member gives on the way."""
    model, raw = fit.pipeline.model, fit.raw(series)
    members = model.named_members()
    fuzzy = {
        next((name for name, m in members.items() if part in list(m.modules())), alias): part
        for part in model.modules()
        if isinstance(part, Possibilistic)
    }
    parts = {f"member {name}": part for name, part in members.items()}
    rows = torch.arange(len(series) - origins, len(series), device=raw.y.device)
    with recording(parts | {f"fuzzy {name}": part for name, part in fuzzy.items()}) as calls:
        total = fit.pipeline.forecast(raw, [], rows)[..., 0]
        columns: dict[str, Tensor] = {name: calls[f"member {name}"][1] for name in members}
        for name, part in fuzzy.items():
            given = calls[f"fuzzy {name}"][0]
            edges = part.band(*(given if isinstance(given[0], Tensor) else given[0])[:3])
            columns[f"{name}-possible-lo"], columns[f"{name}-possible-hi"] = edges
    return total, columns
