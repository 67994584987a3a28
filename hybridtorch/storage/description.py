"""Values and module trees as JSON beside a list of tensors, and back."""

import math
from collections.abc import Callable
from inspect import isroutine
from typing import Any

import numpy as np
import torch
from lightning import LightningModule
from lightning.fabric.utilities.data import AttributeDict
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.part import Part, own_attributes
from hybridtorch.errors import ModelFileError
from hybridtorch.storage.checks import check_module
from hybridtorch.storage.classes import add_defaults, class_of, name_of

_DERIVED = ("_flat_weights", "_flat_weight_refs")  # a recurrent layer's views of its parameters
_GROUPS = ("attributes", "parameters", "buffers", "children")
_MOST_MODULES, _DEEPEST = 10**5, 100


class Encoder:
    """Turns values into JSON nodes, which refer to `tensors` by place."""

    def __init__(self) -> None:
        self.tensors: list[Tensor] = []
        self.places: dict[int, int] = {}

    def value(self, value: Any, where: str) -> Any:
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
            return {"array": self._keep(torch.from_numpy(np.require(value, None, ["C", "W"])))}
        if isinstance(value, Tensor | nn.Module):
            if id(value) in self.places:
                return {"same": self.places[id(value)]}
            self.places[id(value)] = len(self.places)
            return self._tensor(value) if isinstance(value, Tensor) else self._module(value)
        name = getattr(value, "__name__", "")
        if getattr(functional, name, None) is value:
            return {"function": name}
        raise ModelFileError(
            f"{where} holds a {type(value).__name__}, which cannot be saved. Keep state in "
            "tensors, child modules, numbers, strings, and lists or dicts of them."
        )

    def _keep(self, tensor: Tensor) -> int:
        self.tensors.append(tensor)
        return len(self.tensors) - 1

    def _tensor(self, tensor: Tensor) -> dict[str, Any]:
        if isinstance(tensor, nn.Parameter):
            return {"parameter": self._keep(tensor), "trainable": tensor.requires_grad}
        return {"tensor": self._keep(tensor)}

    def _module(self, module: nn.Module) -> dict[str, Any]:
        name = type(module).__name__
        if isinstance(module, Part) and module.save_obstacle:
            raise ModelFileError(module.save_obstacle)
        if module._forward_hooks or module._forward_pre_hooks:
            raise ModelFileError(
                f"{name} has a forward hook, such as `weight_norm` adds, which a file cannot hold. "
                "Remove it, or do its work in `forward`."
            )
        attributes = {k: v for k, v in own_attributes(module).items() if k not in _DERIVED}
        held = (attributes, module._parameters, module._buffers, module._modules)
        groups: dict[str, Any] = dict(zip(_GROUPS, held, strict=True))
        node: dict[str, Any] = {"module": name_of(type(module))}
        for group, items in groups.items():
            if items:
                node[group] = {k: self.value(item, f"{name}.{k}") for k, item in items.items()}
        try:
            check_module(type(module), groups)
        except ValueError as error:
            raise ModelFileError(f"The model cannot be saved, as {error}. Change it.") from None
        return node


class Decoder:
    """Undoes `Encoder`. A node that makes no sense raises one of Python's own errors."""

    def __init__(self, tensors: dict[str, Tensor]) -> None:
        self.tensors = tensors
        self.built: list[Any] = []
        self.extents: dict[int, tuple[int, int]] = {}

    def value(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.value(item) for item in node]
        if not isinstance(node, dict):
            return node
        kind, content = next(iter(node.items()))
        if kind == "module":
            return self._module(node)
        if kind in ("tensor", "parameter"):
            tensor = self.tensors.pop(str(content))
            self.built.append(
                tensor if kind == "tensor" else nn.Parameter(tensor, node["trainable"])
            )
            return self.built[-1]
        readers: dict[str, Callable[[], Any]] = {
            "float": lambda: float(content),
            "tuple": lambda: tuple(self.value(content)),
            "dict": lambda: dict(self.value(content)),
            "attribute_dict": lambda: AttributeDict(self.value(content)),
            "array": lambda: self.tensors.pop(str(content)).numpy(),
            "same": lambda: self.built[content],
            "function": lambda: _activation(content),
        }
        return readers[kind]()

    def _module(self, node: dict[str, Any]) -> nn.Module:
        cls = class_of(node["module"])
        module = cls.__new__(cls)
        (LightningModule if isinstance(module, LightningModule) else nn.Module).__init__(module)
        self.built.append(module)
        groups = {
            group: {key: self.value(item) for key, item in node.get(group, {}).items()}
            for group in _GROUPS
        }
        check_module(cls, groups)
        self._measure(module, [child for child in groups["children"].values() if child is not None])
        held: Any = (vars(module), module._parameters, module._buffers, module._modules)
        for target, items in zip(held, groups.values(), strict=True):
            target.update(items)
        if isinstance(module, nn.RNNBase):
            module._init_flat_weights()
        add_defaults(module)
        module.training = False
        return module

    def _measure(self, module: nn.Module, children: list[nn.Module]) -> None:
        """Refuse a tree without end, or one that a few shared children make vast."""
        endless = (_MOST_MODULES, _DEEPEST)
        below = [self.extents.get(id(child), endless) for child in children]
        size, depth = 1 + sum(n for n, _ in below), 1 + max((d for _, d in below), default=0)
        if size > _MOST_MODULES or depth > _DEEPEST:
            raise ValueError(f"{type(module).__name__} holds too many modules, or holds itself")
        self.extents[id(module)] = size, depth


def _activation(name: str) -> Callable:
    function = getattr(functional, name)
    homes = ("torch", "torch._C._nn", functional.__name__)
    if name.startswith("_") or not isroutine(function) or function.__module__ not in homes:
        raise ValueError(f"{name!r} is not a function of torch.nn.functional")
    return function
