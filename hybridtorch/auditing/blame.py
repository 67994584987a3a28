"""Finding the part of a model in which a difference starts."""

import math
from typing import Any

import torch
from torch import Tensor, nn

from hybridtorch.core.part import own_attributes
from hybridtorch.core.random import seeded
from hybridtorch.decomposition import FrontEnd
from hybridtorch.forecaster.parts import recording
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.frames import Series
from hybridtorch.models import Combiner, Model

_WHOLE = "the whole pipeline"


def _label(path: str, module: nn.Module) -> str:
    return f"{path} ({type(module).__name__})" if path else _WHOLE


@torch.no_grad()
def outputs(
    fit: SeriesFit, series: Series, preprocessed: bool, rows: list[int] | None = None
) -> dict[str, Tensor]:
    """Return the result [1, T, ...] of each part, inner ones first, and the pipeline's last.

    With `rows`, it is the pipeline's alone, at those of them that the series has.
    """
    parts = {
        _label(path, module): module
        for path, module in fit.pipeline.named_modules()
        if isinstance(module, Model | FrontEnd | Combiner)
    }
    quantiles = [0.25, 0.75] if fit.highest_level() >= 50 else []
    raw = fit.raw(fit.cleaned(series))
    if rows is not None:
        asked = torch.tensor([row for row in rows if row < len(series)], device=raw.y.device)
        with seeded(0, fit.pipeline, raw.y.device):
            return {_WHOLE: fit.pipeline.forecast(raw, quantiles, asked)}
    with recording(parts) as calls, seeded(0, fit.pipeline, raw.y.device):
        total = fit.pipeline.forecast(raw, quantiles)
    given = {"preprocess": torch.cat([raw.y[..., None], raw.past], -1)} if preprocessed else {}
    return given | {label: result for label, (_, result) in calls.items()} | {_WHOLE: total}


def first_to_move(
    before: dict[str, Tensor], after: dict[str, Tensor], rows: int, tolerance: float
) -> tuple[float, str]:
    """Return how far the first `rows` forecasts moved, and the first part whose rows did."""
    moves = {label: _distance(before[label][:, :rows], after[label][:, :rows]) for label in before}
    sizes = {label: float(x[:, :rows].nan_to_num().abs().max()) for label, x in before.items()}
    # A part whose output is rounding noise around zero is measured against the largest one.
    floor = 1e-13 * max(sizes.values())
    for label, values in before.items():
        spread = float(values[:, :rows].nan_to_num().std(correction=0))
        if moves[label] > tolerance * spread + floor:
            return moves[_WHOLE], label
    return moves[_WHOLE], ""


def first_difference(one: SeriesFit, other: SeriesFit) -> tuple[float, str]:
    """Return the first fitted value that differs: by how much, and in which part."""
    modules = [dict(fit.pipeline.named_modules()) for fit in (one, other)]
    # A container's own values follow from those of its parts, so the parts come first.
    for path in sorted(modules[0], key=lambda path: -len(path.split(".")) if path else 0):
        states = [_state(tree[path]) if path in tree else {} for tree in modules]
        for name, value in states[0].items():
            distance = _distance(value, states[1].get(name))
            if distance > 0:
                return distance, f"{name} of {_label(path, modules[0][path])}"
    if distance := _distance(one.limits, other.limits):
        return distance, "limits of the screening"
    distance = _distance(one.units, other.units)
    return distance, "scale of the series" * (distance > 0)


def _state(module: nn.Module) -> dict[str, Any]:
    return own_attributes(module) | module._parameters | module._buffers


def _distance(one: Any, other: Any) -> float:
    if isinstance(one, dict) and isinstance(other, dict):
        return _distance(list(one.items()), list(other.items()))
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return max(map(_distance, one, other), default=0.0) if len(one) == len(other) else math.inf
    if isinstance(one, str) or one is None or other is None:
        return 0.0 if type(one) is type(other) and one == other else math.inf
    try:
        a, b = (torch.as_tensor(x, device="cpu").detach().double() for x in (one, other))
    except (TypeError, ValueError, RuntimeError):
        # An object of the user's, such as a fitted scaler, shows its state in its attributes.
        plain = hasattr(one, "__dict__") and not callable(one)
        return _distance(vars(one), getattr(other, "__dict__", None)) if plain else 0.0
    if a.shape != b.shape:
        return math.inf
    gaps = torch.where((a == b) | (a.isnan() & b.isnan()), 0, (a - b).abs().nan_to_num(math.inf))
    return float(gaps.max()) if gaps.numel() else 0.0
