"""What makes the command's own process quick. A program that calls the library is left alone."""

import atexit
import gc
import os
import sys
from importlib import import_module, metadata
from types import ModuleType
from typing import Any

# Lightning imports these packages, which take twice as long as torch, for a few class names.
_UNTIL_TRAINING = {
    "torchmetrics": ["Metric", "MetricCollection"],
    "torch._dynamo": ["OptimizedModule"],
}
_ours = False


def own_the_process() -> None:
    """Set what must be set before NumPy and torch are imported. The user's settings stand."""
    global _ours
    _ours = True
    # Idle threads spin by default. Two runs at once then take the cores from each other.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # Imports make a million objects that all stay, and each collection would look at them again.
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)


def owns_the_process() -> bool:
    """Return whether this process was started as a command, and has done nothing else."""
    return _ours


def import_lightning_to_forecast() -> None:
    """Import Lightning without what only its `Trainer` needs. Nothing may be trained after this."""
    if not _ours or "lightning" in sys.modules:
        return
    import torch  # noqa: F401

    absent = {name: _Absent(name) for name in _UNTIL_TRAINING if name not in sys.modules}
    sys.modules.update(absent)
    try:
        import_module("lightning")
    except Exception:  # a release that needs more of them is imported in full, as usual
        for name in [name for name in sys.modules if name.partition(".")[0] == "lightning"]:
            del sys.modules[name]
    finally:
        for name in absent:
            del sys.modules[name]


class _Absent(ModuleType):
    """Stands for a package while Lightning is imported, with a stand-in for each class it names."""

    def __init__(self, package: str) -> None:
        super().__init__(package)
        self.__version__ = metadata.version(package.partition(".")[0])
        for name in _UNTIL_TRAINING[package]:
            setattr(self, name, _StandIn(name, (), {"__module__": package}))

    @staticmethod
    def disable(function: Any, *_: Any, **__: Any) -> Any:
        """Stand for `torch.compiler.disable`, which marks some of the Trainer's methods."""
        return function


class _StandIn(type):
    """Answers `isinstance` as the real class would: nothing is one until its package is loaded."""

    def __instancecheck__(cls, instance: Any) -> bool:
        real = getattr(sys.modules.get(cls.__module__), cls.__name__, cls)
        return real is not cls and isinstance(instance, real)
