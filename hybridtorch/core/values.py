"""Plain values as JSON, and back."""

import math
from base64 import b64decode, b64encode
from collections.abc import Callable
from inspect import isroutine
from typing import Any

import numpy as np
import torch
from lightning.fabric.utilities.data import AttributeDict
from safetensors.torch import load, save
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.errors import ModelFileError


class Encoder:
    """Turns values into JSON nodes. A subclass says what becomes of tensors and modules."""

    def value(self, value: Any, where: str) -> Any:
        """Return the node of a value, which an error would call `where`."""
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, list | tuple):
            items = [self.value(item, where) for item in value]
            return items if isinstance(value, list) else {"tuple": items}
        if isinstance(value, dict):
            pairs = [[self.value(k, where), self.value(v, where)] for k, v in value.items()]
            return {"attribute_dict" if isinstance(value, AttributeDict) else "dict": pairs}
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            return {"array": self.tensor(torch.from_numpy(np.require(value, None, ["C", "W"])))}
        if isinstance(value, Tensor):
            return {"tensor": self.tensor(value)}
        if isinstance(value, nn.Module):
            return self.module(value, where)
        name = getattr(value, "__name__", "")
        if isinstance(name, str) and getattr(functional, name, None) is value:
            return {"function": name}
        raise unstorable(value, where)

    def tensor(self, tensor: Tensor) -> Any:
        return b64encode(save({"": tensor.detach().cpu().contiguous()})).decode()

    def module(self, module: nn.Module, where: str) -> Any:
        raise unstorable(module, where)


class Decoder:
    """Undoes `Encoder`. A node that makes no sense raises one of Python's own errors."""

    def value(self, node: Any) -> Any:
        """Return the value of a node."""
        if isinstance(node, list):
            return [self.value(item) for item in node]
        if not isinstance(node, dict):
            return node
        kind, content = next(iter(node.items()))
        readers: dict[str, Callable[[], Any]] = {
            "float": lambda: float(content),
            "tuple": lambda: tuple(self.value(content)),
            "dict": lambda: dict(self.value(content)),
            "attribute_dict": lambda: AttributeDict(self.value(content)),
            "array": lambda: self.tensor(content).numpy(),
            "tensor": lambda: self.tensor(content),
            "function": lambda: _activation(content),
        }
        return readers[kind]() if kind in readers else self.module(node)

    def tensor(self, content: Any) -> Tensor:
        return load(b64decode(content))[""]

    def module(self, node: dict[str, Any]) -> Any:
        raise ValueError(f"{next(iter(node))[:80]!r} is no kind of value")


def unstorable(value: object, where: str) -> ModelFileError:
    """Return the error for a value that has no node."""
    return ModelFileError(
        f"{where} holds a {type(value).__name__}, which cannot be saved. Keep state in "
        "tensors, child modules, numbers, strings, and lists or dicts of them."
    )


def _activation(name: str) -> Callable:
    function = getattr(functional, name)
    homes = ("torch", "torch._C._nn", functional.__name__)
    if name.startswith("_") or not isroutine(function) or function.__module__ not in homes:
        raise ValueError(f"{name!r} is not a function of torch.nn.functional")
    return function
