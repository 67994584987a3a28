"""The classes that a model file may hold, and the names that they are stored under.

A class of this package is stored as `hybridtorch.NAME`, wherever it lives. When it gains an
attribute, a buffer or a child, it says what an older file gets in its place:

    stored_defaults = {"clip": None, "span": lambda self: self.lags}

The value must keep the old behaviour. A function is given the module as the file had it.
scripts/stored_classes.py lists the types of the attributes, for `checks`.
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from importlib import import_module
from inspect import isfunction
from pkgutil import walk_packages
from typing import TypeVar

from torch import Tensor, nn

from hybridtorch.errors import ConfigError, ModelFileError

PACKAGES = ("core", "decomposition", "evaluation", "models", "pipeline")
RENAMED: dict[str, str] = {}
"""The stored name of each class that has since been given another."""

ModuleClass = TypeVar("ModuleClass", bound=type[nn.Module])
_registered: dict[str, type[nn.Module]] = {}
_known: dict[str, type[nn.Module]] = {
    f"torch.nn.{name}": cls
    for name, cls in vars(nn).items()
    if isinstance(cls, type) and issubclass(cls, nn.Module)
} | {"torch.nn.AttentionOutput": nn.modules.linear.NonDynamicallyQuantizableLinear}
_TORCH_NAMES = {cls: name for name, cls in _known.items()}


def register(cls: ModuleClass) -> ModuleClass:
    """Allow a module class of your own in model files, under its name. Usable as a decorator.

    Register it before saving, and again before loading in another process.
    """
    if not (isinstance(cls, type) and issubclass(cls, nn.Module)):
        raise ConfigError(f"register takes a subclass of Model or torch.nn.Module, not {cls!r}.")
    _registered[cls.__name__] = cls
    return cls


def name_of(cls: type[nn.Module]) -> str:
    """Return the name that a class is stored under."""
    name = cls.__name__
    if is_own(cls):
        return f"hybridtorch.{RENAMED.get(name, name)}"
    if _registered.get(name) is cls:
        return name
    if cls in _TORCH_NAMES:
        return _TORCH_NAMES[cls]
    raise ModelFileError(
        f"{name} is not on the list of classes that a model file may hold. Call "
        f"ht.register({name}) before saving, and before loading."
    )


def class_of(name: str) -> type[nn.Module]:
    """Undo `name_of`. A file can make this import the package's own modules, and no others."""
    # Importing takes time, so look first among the classes that are there already.
    for everything in (False, True):
        if name not in _known and name.startswith("hybridtorch."):
            _known.update({name_of(cls): cls for cls in own_classes(everything)})
    with suppress(KeyError):
        return _registered.get(name) or _known[name]
    raise ModelFileError(
        f"The file holds the class {name[:80]!r}, which is not on the allow list. If it is yours, "
        "import it and pass it to ht.register before loading."
    )


def own_classes(everything: bool = True) -> set[type[nn.Module]]:
    """Return the package's module classes: all, or those that have been imported."""
    for name in PACKAGES if everything else ():
        package = import_module(f"hybridtorch.{name}")
        for entry in walk_packages(package.__path__, f"{package.__name__}."):
            import_module(entry.name)
    return set(filter(is_own, _descendants(nn.Module)))


def add_defaults(module: nn.Module) -> None:
    """Give a loaded module what its class has gained since the file was written."""
    for cls in type(module).__mro__:
        for name, default in vars(cls).get("stored_defaults", {}).items():
            held = (vars(module), module._parameters, module._buffers, module._modules)
            if not any(name in group for group in held):
                value = default(module) if isfunction(default) else deepcopy(default)
                is_buffer = isinstance(value, Tensor) and not isinstance(value, nn.Parameter)
                setattr(module, name, nn.Buffer(value) if is_buffer else value)


def is_own(cls: type) -> bool:
    """Return whether a class is one of the package's."""
    return cls.__module__.startswith(tuple(f"hybridtorch.{name}" for name in PACKAGES))


def _descendants(cls: type) -> Iterator[type]:
    child: type
    children: list[type] = cls.__subclasses__()
    for child in children:
        yield child
        yield from _descendants(child)
