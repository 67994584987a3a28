"""The classes that a model file may hold, and the names that they are stored under.

A class of this package is stored as `hybridtorch.NAME`, wherever it lives, or as
`hybridtorch.legacy.NAME` if only old files still hold it.
"""

from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pkgutil import walk_packages
from typing import TypeVar

from torch import nn

from hybridtorch.errors import ConfigError, ModelFileError

_LEGACY = "storage.legacy"
PACKAGES = ("core", "decomposition", "evaluation", "layers", "models", "pipeline", _LEGACY)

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
    if is_own(cls):
        return f"hybridtorch.{'legacy.' * (_LEGACY in cls.__module__)}{cls.__name__}"
    return _TORCH_NAMES.get(cls, cls.__name__)


def require_allowed(cls: type[nn.Module]) -> None:
    """Refuse a class that a model file may not hold."""
    name = cls.__name__
    if not (is_own(cls) or cls in _TORCH_NAMES or _registered.get(name) is cls):
        raise ModelFileError(
            f"{name} is not on the list of classes that a model file may hold. Call "
            f"ht.register({name}) before saving, and before loading."
        )


def class_of(name: str, any_imported: bool = False) -> type[nn.Module]:
    """Undo `name_of`. A file can make this import the package's own modules, and no others.

    With `any_imported`, a class needs no registering if it is the only module class of that name.
    """
    # Importing takes time, so look first among the classes that are there already.
    for everything in (False, True):
        if name not in _known and name.startswith("hybridtorch."):
            _known.update({name_of(cls): cls for cls in own_classes(everything)})
    with suppress(KeyError):
        return _registered.get(name) or _known[name]
    found = {cls for cls in _descendants(nn.Module) if any_imported and name_of(cls) == name}
    if len(found) == 1:
        return found.pop()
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


def is_own(cls: type) -> bool:
    """Return whether a class is one of the package's."""
    return cls.__module__.startswith("hybridtorch.")


def _descendants(cls: type) -> Iterator[type]:
    child: type
    children: list[type] = cls.__subclasses__()
    for child in children:
        yield child
        yield from _descendants(child)
