"""From the classes and attributes of formats 1 and 2 to today's."""

from contextlib import suppress
from copy import deepcopy
from typing import Any

import torch
from torch import Tensor, nn

from hybridtorch import presets
from hybridtorch.core.classes import class_of, name_of
from hybridtorch.errors import ModelFileError
from hybridtorch.models import Model, Neighbours, Weather

_RENAMED = {"Quantiles": "Calibrator", "Situation": "Movement"}
_NEW_NAMES = {"Pipeline": {"quantiles": "calibrator"}, "Tracker": {"flattery": "optimism"}}
_NEW_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "ARIMA": {"most_points": None, "points": 0},
    "Automatic": {"nights": None},
    "Calibrator": {"tracker": None},
    "Decomposed": {"width": 1},
    "Parallel": {"warm": False, "with_quantiles": [], "regrid": torch.zeros(0, 0, device="cpu")},
    "Pipeline": {
        "blocks": None,
        "calibrator": None,
        "keeps_zero": False,
        "by_capacity": False,
        "fill_period": 0,
    },
    "Residual": {"skips_gaps": False},
}


def class_in(node: dict[str, Any]) -> type[nn.Module]:
    """Return the class that a node's module is today."""
    package, _, name = node["module"].rpartition(".")
    if package != "hybridtorch":
        return class_of(node["module"])
    if name == "Pipeline" and node.get("children", {}).get("bands"):
        name = "BandedPipeline"
    with suppress(ModelFileError):
        return class_of(f"hybridtorch.legacy.{name}")
    return class_of(f"hybridtorch.{_RENAMED.get(name, name)}")


def stored_name(cls: type) -> str:
    """Return the name that a class had."""
    return next((old for old, new in _RENAMED.items() if new == cls.__name__), cls.__name__)


def bring_up_to_date(module: nn.Module) -> None:
    """Give a module the attributes that its class has gained, with values that change nothing."""
    held: list[dict[str, Any]] = [vars(module), module._buffers, module._modules]
    for cls in filter(
        lambda base: base.__module__.startswith("hybridtorch."), type(module).__mro__
    ):
        for group in held:
            for old, new in _NEW_NAMES.get(cls.__name__, {}).items():
                if old in group:
                    group[new] = group.pop(old)
        for name, value in _NEW_ATTRIBUTES.get(cls.__name__, {}).items():
            if not any(name in group for group in held):
                held[isinstance(value, Tensor)][name] = deepcopy(value)
    if name_of(type(module)) == "hybridtorch.NeighbourValues":  # which now has a row for each site
        held[1].update({name: x[None, None] for name, x in held[1].items()})
        held[1]["gain"] = torch.ones_like(held[1]["slope"])


def is_legacy(module: nn.Module) -> bool:
    """Return whether a pipeline, or a model, holds a part that cannot be fitted any more."""
    parts = [module, *(part for part in module.modules() if isinstance(part, Model))]
    return any(name_of(type(part)).startswith("hybridtorch.legacy.") for part in parts)


def upgraded(model: Any) -> Any:
    """Return a model that can be fitted: today's parts take the places of those that cannot."""
    if not is_legacy(model):
        return model
    new = _successor(model)
    if new is None:
        new = deepcopy(model)
        for name, child in model.named_children():
            setattr(new, name, upgraded(child))
    elif model.preset:
        new.preset = model.preset
    return new


def _successor(model: Any) -> Model | None:
    match name_of(type(model)).removeprefix("hybridtorch.legacy."):
        case "Automatic":
            return presets.auto(model.hidden, model.restarts)
        case "Ensemble":
            return presets.ensemble(model.chronos.context, model.chronos.folder)
        case "Neighbours":
            return Neighbours(upgraded(model.model))
        case "Weather":
            inner = presets.auto() if model.model is None else upgraded(model.model)
            return Weather(inner, model.curve.hidden, model.curve.members, model.optional)
    return None
