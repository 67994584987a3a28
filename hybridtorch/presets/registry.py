"""The presets by name, and the pieces that they share."""

from collections.abc import Callable, Sequence
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec

from hybridtorch.errors import check_choice, check_count
from hybridtorch.models import Model, Select

Arguments = ParamSpec("Arguments")
Order = Sequence[int | None] | None
Sizes = int | Sequence[int]
Values = float | Sequence[float]

_PRESETS: dict[str, Callable[..., Model]] = {}


def preset(function: Callable[Arguments, Model]) -> Callable[Arguments, Model]:
    """List a function as a preset, whose models go by its name."""

    @wraps(function)
    def named(*arguments: Arguments.args, **options: Arguments.kwargs) -> Model:
        for option in options:
            check_choice(f"{function.__name__} option", option, signature(function).parameters)
        model = function(*arguments, **options)
        model.preset = function.__name__
        return model

    _PRESETS[function.__name__] = named
    return named


def names() -> list[str]:
    """Return the names of all presets."""
    return list(_PRESETS)


def build(name: str, **options: Any) -> Model:
    """Return the unfitted model of the preset `name`, with the given arguments."""
    check_choice("preset", name, _PRESETS)
    return _PRESETS[name](**options)


def tuned(model: Model, settings: dict[str, Any]) -> Model:
    """Apply the settings that are one value, and leave those that are lists to `Select`."""
    grid = {}
    for path, value in settings.items():
        owner, _, name = path.rpartition(".")
        is_list = hasattr(value, "__len__") and not isinstance(value, str)
        values = list(value) if is_list else [value]
        if name in ("lags", "hidden"):
            values = [check_count(name, each) for each in values]
        if len(values) == 1:
            setattr(model.get_submodule(owner), name, values[0])
        else:
            grid[path] = values
    return Select(model, grid, "coordinate") if grid else model
