"""Values and module trees as JSON beside a list of tensors, and back."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from lightning import LightningModule
from lightning.fabric.utilities.data import AttributeDict
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.part import Part, own_attributes
from hybridtorch.errors import ModelFileError
from hybridtorch.storage.classes import add_defaults, class_of, name_of

_DERIVED = ("_flat_weights", "_flat_weight_refs")  # a recurrent layer's views of its parameters


class Encoder:
    def __init__(self) -> None:
        self.tensors: dict[str, Tensor] = {}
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
            return {"array": self._keep(torch.from_numpy(value.copy()))}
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

    def _keep(self, tensor: Tensor) -> str:
        key = str(len(self.tensors))
        self.tensors[key] = tensor.detach().cpu().clone(memory_format=torch.contiguous_format)
        return key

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
        groups = {
            "attributes": attributes,
            "parameters": module._parameters,
            "buffers": module._buffers,
            "children": module._modules,
        }
        return {"module": name_of(type(module))} | {
            group: {key: self.value(item, f"{name}.{key}") for key, item in items.items()}
            for group, items in groups.items()
        }


class Decoder:
    def __init__(self, tensors: dict[str, Tensor]) -> None:
        self.tensors = tensors
        self.built: list[Any] = []

    def value(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.value(item) for item in node]
        if not isinstance(node, dict):
            return node
        kind, content = next(iter(node.items()))
        if kind == "module":
            return self._module(node)
        if kind in ("tensor", "parameter"):
            tensor = self.tensors[content]
            self.built.append(
                tensor if kind == "tensor" else nn.Parameter(tensor, node["trainable"])
            )
            return self.built[-1]
        readers: dict[str, Callable[[], Any]] = {
            "float": lambda: float(content),
            "tuple": lambda: tuple(self.value(content)),
            "dict": lambda: dict(self.value(content)),
            "attribute_dict": lambda: AttributeDict(self.value(content)),
            "array": lambda: self.tensors[content].numpy(),
            "same": lambda: self.built[content],
            "function": lambda: _activation(content),
        }
        return readers[kind]()

    def _module(self, node: dict[str, Any]) -> nn.Module:
        cls = class_of(node["module"])
        module = cls.__new__(cls)
        (LightningModule if isinstance(module, LightningModule) else nn.Module).__init__(module)
        self.built.append(module)
        for key, item in node["attributes"].items():
            if key in vars(module) or callable(getattr(cls, key, None)):
                raise ValueError(f"{key!r} is not an attribute of {cls.__name__}")
            vars(module)[key] = self.value(item)
        module._parameters.update({k: self.value(v) for k, v in node["parameters"].items()})
        module._buffers.update({k: self.value(v) for k, v in node["buffers"].items()})
        module._modules.update({k: self.value(v) for k, v in node["children"].items()})
        if isinstance(module, nn.RNNBase):
            module._init_flat_weights()
        add_defaults(module)
        module.training = False
        return module


def _activation(name: str) -> Callable:
    function = getattr(functional, name)
    if name.startswith("_") or not str(getattr(function, "__module__", "")).startswith("torch"):
        raise ValueError(f"{name!r} is not a function of torch.nn.functional")
    return function
