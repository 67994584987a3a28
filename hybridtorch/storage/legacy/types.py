"""The types that the attributes in a file of format 1 or 2 must have."""

import ast
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from torch import Tensor, nn

from hybridtorch.core.classes import is_own
from hybridtorch.core.stored_names import check_member
from hybridtorch.storage.legacy.upgrade import stored_name

_PLAIN = {"None": type(None), "bool": int, "int": int, "float": int | float, "str": str}
_TYPES = _PLAIN | {"dict": dict, "Tensor": Tensor, "Any": object}


def check_module(cls: type[nn.Module], groups: dict[str, dict[str, Any]]) -> None:
    """Raise `ValueError` unless a class may hold these attributes, tensors and children."""
    if sum(map(len, groups.values())) != len(set().union(*groups.values())):
        raise ValueError(f"{cls.__name__} has one name for two things")
    listed = [_table().get(stored_name(base), {}) for base in cls.__mro__ if is_own(base)]
    for group, items in groups.items():
        kind = {"attributes": object, "children": nn.Module | None}.get(group, Tensor | None)
        for name, value in items.items():
            check_member(cls, name, value, plain=group == "attributes")
            expected = next((each[name] for each in listed if name in each), "Any")
            if not (isinstance(value, kind) and _test_for(expected)(value)):
                found = type(value).__name__
                raise ValueError(f"{cls.__name__}.{name} is a {found}, and must be {expected}")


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
    return lambda value: any(stored_name(base) == expected for base in type(value).__mro__)
