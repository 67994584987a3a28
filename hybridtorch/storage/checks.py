"""What a module in a file may hold. A checksum shows damage, not trust: anyone can recompute it.

Names matter because an export writes them into generated code, and sizes because a forecast
allocates by them.
"""

import ast
import keyword
import math
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from lightning import LightningModule
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

from hybridtorch.storage.classes import is_own

_LARGEST_SIZE = 10**6
_LARGEST = {"Wavelet.levels": 30, "EEMD.trials": 10**4, "CEEMDAN.trials": 10**4}
_NO_SIZES = {"anchor", "exact_rows", "iterations", "landmarks", "reach", "seed", "start_up"}
"""Whole numbers by which nothing is allocated: times, seeds and upper limits."""

_KEYED = (nn.ModuleDict, nn.ModuleList, nn.ParameterDict, nn.ParameterList, nn.Sequential)
_PLAIN = {"None": type(None), "bool": int, "int": int, "float": int | float, "str": str}
_TYPES = _PLAIN | {"dict": dict, "Tensor": Tensor, "Any": object}
_FACTORIES = {"arange", "empty", "full", "linspace", "ones", "pad", "repeat", "zeros"}


def check_module(cls: type[nn.Module], groups: dict[str, dict[str, Any]]) -> None:
    """Raise `ValueError` unless a class may hold these attributes, tensors and children."""
    if sum(map(len, groups.values())) != len(set().union(*groups.values())):
        raise ValueError(f"{cls.__name__} has one name for two things")
    for group, items in groups.items():
        kind = {"attributes": object, "children": nn.Module | None}.get(group, Tensor | None)
        for name, value in items.items():
            expected, largest = _rule(cls, name, group == "attributes")  # type: ignore[arg-type]
            if not (isinstance(value, kind) and _test_for(expected)(value)):
                problem = f"is a {type(value).__name__}, and must be {expected}"
            elif largest < math.inf and _size(value) > largest:
                problem = f"claims a size above {largest:,}"
            else:
                continue
            raise ValueError(f"{cls.__name__}.{name} {problem}")


@cache
def _rule(cls: type[nn.Module], name: str, plain: bool) -> tuple[str, float]:
    """Return the type that a name must have and its largest size, or refuse the name."""
    if issubclass(cls, _KEYED) and not plain:
        usable = bool(re.fullmatch(r"[\w\- ]{1,200}", name))
    else:
        framework = LightningModule if issubclass(cls, LightningModule) else nn.Module
        taken = name in _names_of(framework) or callable(getattr(cls, name, None))
        usable = name.isidentifier() and not (keyword.iskeyword(name) or name[:2] == "__" or taken)
    if not usable:
        raise ValueError(f"{name[:80]!r} cannot be a name in {cls.__name__}")
    listed = [_table().get(base.__name__, {}) for base in cls.__mro__ if is_own(base)]
    expected = next((each[name] for each in listed if name in each), "Any")
    if name in _NO_SIZES or not (is_own(cls) or cls.__module__.startswith("torch.")):
        return expected, math.inf
    return expected, _LARGEST.get(f"{cls.__name__}.{name}", _LARGEST_SIZE)


@cache
def _names_of(framework: type[nn.Module]) -> frozenset[str]:
    return frozenset(dir(framework()))


@cache
def _table() -> dict[str, dict[str, str]]:
    text = Path(__file__).with_name("attributes.yaml").read_text("utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


@cache
def _test_for(expected: str) -> Callable[[Any], bool]:
    """Return the test for a type such as `list[int] | None`. Other words name module classes."""
    node = ast.parse(expected, mode="eval").body
    if isinstance(node, ast.BinOp):
        left, right = (_test_for(ast.unparse(side)) for side in (node.left, node.right))
        return lambda value: left(value) or right(value)
    if isinstance(node, ast.Subscript):
        item = _test_for(ast.unparse(node.slice))
        return lambda value: isinstance(value, list | tuple) and all(map(item, value))
    if expected in _TYPES:
        return lambda value: isinstance(value, _TYPES[expected])
    return lambda value: any(base.__name__ == expected for base in type(value).__mro__)


def _size(value: Any) -> int:
    """Return the largest count in a value that the file has no numbers for."""
    if isinstance(value, Tensor):
        return 0 if value.numel() else math.prod(max(length, 1) for length in value.shape)
    if isinstance(value, list | tuple):
        return max(map(_size, value), default=0)
    return abs(value) if isinstance(value, int) else 0


class Budget(TorchFunctionMode):
    """Inside this, torch raises `ValueError` past so many calls, or at a tensor of so many values.

    A large result starts as a view or as a constant, and so is caught before it fills memory.
    """

    def __init__(self, calls: int, values: int) -> None:
        super().__init__()
        self.calls, self.values = calls, values

    def __torch_function__(
        self, function: Callable, types: Any, args: tuple = (), kwargs: dict | None = None
    ) -> Any:
        self.calls -= 1
        name = getattr(function, "__name__", "").removeprefix("new_")
        if name in _FACTORIES or name == "eye":
            given = next((each for each in args if isinstance(each, list | tuple)), args)
            lengths = [max(n, 1) for n in given if isinstance(n, int)]
            shape = {"eye": lengths[:1] * 2, "arange": lengths[-1:], "pad": [sum(lengths)]}
            self._allow(math.prod(shape.get(name, lengths)))
        result = function(*args, **kwargs or {})
        self._allow(result.numel() if isinstance(result, Tensor) else 0)
        return result

    def _allow(self, values: int) -> None:
        if values > self.values or self.calls < 0:
            raise ValueError("a forecast would take far more than the file's own numbers call for")
