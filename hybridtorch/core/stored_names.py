"""Which names and sizes a stored module may have. A checksum shows damage, and gives no trust.

Names matter because an export writes them into generated code, and sizes because a forecast
allocates by them.
"""

import keyword
import math
import re
from functools import cache
from typing import Any

from lightning import LightningModule
from torch import Tensor, nn

from hybridtorch.core.classes import is_own

_LARGEST_SIZE = 10**6
_LARGEST = {"Wavelet.levels": 30, "EEMD.trials": 10**4, "CEEMDAN.trials": 10**4}
_NO_SIZES = {"anchor", "exact_rows", "iterations", "landmarks", "reach", "seed", "start_up"}
"""Whole numbers by which nothing is allocated: times, seeds and upper limits."""
_KEYED = (nn.ModuleDict, nn.ModuleList, nn.ParameterDict, nn.ParameterList, nn.Sequential)


def check_member(cls: type[nn.Module], name: str, value: Any, plain: bool) -> None:
    """Raise `ValueError` unless a class may hold this `plain` attribute, tensor or child."""
    largest = _largest(cls, name, plain)  # type: ignore[arg-type]
    if largest < math.inf and _size(value) > largest:
        raise ValueError(f"{cls.__name__}.{name} claims a size above {largest:,}")


@cache
def _largest(cls: type[nn.Module], name: str, plain: bool) -> float:
    if issubclass(cls, _KEYED) and not plain:
        usable = bool(re.fullmatch(r"[\w\- ]{1,200}", name))
    else:
        framework = LightningModule if issubclass(cls, LightningModule) else nn.Module
        taken = name in _names_of(framework) or callable(getattr(cls, name, None))
        usable = name.isidentifier() and not (keyword.iskeyword(name) or name[:2] == "__" or taken)
    if not usable:
        raise ValueError(f"{name[:80]!r} cannot be a name in {cls.__name__}")
    if name in _NO_SIZES or not (is_own(cls) or cls.__module__.startswith("torch.")):
        return math.inf
    return _LARGEST.get(f"{cls.__name__}.{name}", _LARGEST_SIZE)


@cache
def _names_of(framework: type[nn.Module]) -> frozenset[str]:
    return frozenset(dir(framework()))


def _size(value: Any) -> int:
    """Return the largest count in a value that the file has no numbers for."""
    if isinstance(value, Tensor):
        return 0 if value.numel() else math.prod(max(length, 1) for length in value.shape)
    if isinstance(value, list | tuple):
        return max(map(_size, value), default=0)
    return abs(value) if isinstance(value, int) else 0
