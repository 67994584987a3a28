"""A user's own models and front-ends, which a config names by Hydra's `_target_`."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from hybridtorch.cli.config.keys import Config, nested
from hybridtorch.errors import ConfigError, HybridTorchError

TARGET = "_target_"


def instantiated(values: Config) -> Any:
    """Return a config as a tree, with an object in the place of each branch that has a target."""
    from hydra.errors import InstantiationException
    from hydra.utils import instantiate

    _look_here_too()
    try:
        return instantiate(nested(values), _convert_="all")
    except InstantiationException as error:
        cause = error.__cause__ or error
        if isinstance(cause, HybridTorchError):
            raise cause from None
        named = ", ".join(str(value) for name, value in values.items() if name.endswith(TARGET))
        raise ConfigError(
            f"Cannot build {named}: {cause.__cause__ or cause}. Write {TARGET} as MODULE.CLASS, "
            "with the module installed or in the current folder, and give only its own arguments."
        ) from error


def register_classes(part: Any) -> None:
    """Allow in model files the classes that a part is made of."""
    from hybridtorch.storage import register

    for module in part.modules() if hasattr(part, "modules") else []:
        if type(module).__module__.partition(".")[0] not in ("torch", "hybridtorch"):
            register(type(module))


def register_module(name: str) -> None:
    """Import a user's module, and allow the torch modules in it in model files."""
    from torch import nn

    from hybridtorch.storage import register

    _look_here_too()
    try:
        found = vars(import_module(name.removesuffix(".py"))).values()
    except ImportError as error:
        raise ConfigError(
            f"Cannot import {name}: {error}. Install it, or run the command in its folder."
        ) from error
    for each in found:
        is_module = isinstance(each, type) and issubclass(each, nn.Module)
        if is_module and each.__module__.partition(".")[0] not in ("torch", "hybridtorch"):
            register(each)


def _look_here_too() -> None:
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
