"""Module trees in safetensors files, without pickle.

A module is stored as the name of its class, its plain attributes, its tensors and its children.
Loading calls no constructor, and builds only the classes on the allow list.
"""

import json
import math
from collections.abc import Callable
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages
from typing import Any, TypeVar

import numpy as np
import torch
from lightning import LightningModule
from lightning.fabric.utilities.data import AttributeDict
from safetensors import SafetensorError, safe_open
from safetensors.torch import save_file
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch import __version__
from hybridtorch.core.files import replacing
from hybridtorch.core.part import own_attributes
from hybridtorch.errors import ConfigError, ModelFileError

FORMAT_VERSION = 1
_MIGRATIONS: dict[int, Callable[[dict, dict[str, Tensor]], dict]] = {}
"""By version: what turns a description of that format into one of the next."""

ModuleClass = TypeVar("ModuleClass", bound=type[nn.Module])
_registered: dict[str, type[nn.Module]] = {}
_OWN_PACKAGES = ("core", "decomposition", "evaluation", "models", "pipeline")
_DERIVED = ("_flat_weights", "_flat_weight_refs")  # a recurrent layer's views of its parameters


def register(cls: ModuleClass) -> ModuleClass:
    """Allow a module class of your own in model files, under its name. Usable as a decorator.

    Register it before saving, and again before loading in another process.
    """
    if not (isinstance(cls, type) and issubclass(cls, nn.Module)):
        raise ConfigError(f"register takes a subclass of Model or torch.nn.Module, not {cls!r}.")
    _registered[cls.__name__] = cls
    return cls


def _allowed() -> dict[str, type[nn.Module]]:
    found = {f"torch.nn.{name}": value for name, value in vars(nn).items()}
    found["torch.nn.AttentionOutput"] = nn.modules.linear.NonDynamicallyQuantizableLinear
    for name in _OWN_PACKAGES:
        package = import_module(f"hybridtorch.{name}")
        for entry in walk_packages(package.__path__, f"{package.__name__}."):
            for value in vars(import_module(entry.name)).values():
                if isinstance(value, type) and value.__module__ == entry.name:
                    found[f"hybridtorch.{value.__name__}"] = value
    classes = {k: v for k, v in found.items() if isinstance(v, type) and issubclass(v, nn.Module)}
    return classes | _registered


class _Encoder:
    def __init__(self) -> None:
        self.names = {cls: name for name, cls in _allowed().items()}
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
        if getattr(module, "save_obstacle", ""):
            raise ModelFileError(module.save_obstacle)
        if type(module) not in self.names:
            raise ModelFileError(
                f"{name} is not on the list of classes that a model file may hold. Call "
                f"ht.register({name}) before saving, and before loading."
            )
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
        return {"module": self.names[type(module)]} | {
            group: {key: self.value(item, f"{name}.{key}") for key, item in items.items()}
            for group, items in groups.items()
        }


class _Decoder:
    def __init__(self, tensors: dict[str, Tensor]) -> None:
        self.classes, self.tensors = _allowed(), tensors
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
        if node["module"] not in self.classes:
            raise ModelFileError(
                f"The file holds the class {node['module']!r}, which is not on the allow list. If "
                "it is yours, import it and pass it to ht.register before loading."
            )
        cls = self.classes[node["module"]]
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
        module.training = False
        return module


def _activation(name: str) -> Callable:
    function = getattr(functional, name)
    if name.startswith("_") or not str(getattr(function, "__module__", "")).startswith("torch"):
        raise ValueError(f"{name!r} is not a function of torch.nn.functional")
    return function


def _checksum(description: str, tensors: dict[str, Tensor]) -> str:
    digest = sha256(description.encode())
    for key in sorted(tensors):
        digest.update(tensors[key].flatten().view(torch.uint8).numpy().tobytes())
    return digest.hexdigest()


def write(path: str | Path, content: dict[str, Any]) -> None:
    """Write plain values, arrays and modules. A file already at `path` stays until it is done."""
    encoder = _Encoder()
    description = json.dumps({key: encoder.value(value, key) for key, value in content.items()})
    metadata = {
        "format": "hybridtorch",
        "format_version": str(FORMAT_VERSION),
        "written_by": __version__,
        "description": description,
        "sha256": _checksum(description, encoder.tensors),
    }
    with replacing(path, ModelFileError) as temporary:
        try:
            save_file(encoder.tensors, temporary, metadata)
        except SafetensorError as error:
            raise ModelFileError(
                f"{path} could not be written ({error}). Check the free space; for many thousands "
                "of series, use pooling=global or several files."
            ) from error


def read(path: str | Path) -> dict[str, Any]:
    """Return what `write` was given, on the CPU."""
    if not Path(path).is_file():
        raise ModelFileError(
            f"There is no file {path}. Give the path of a saved .safetensors model."
        )
    try:
        with safe_open(path, "pt", device="cpu") as file:
            metadata = file.metadata() or {}
            version = _version(path, metadata)
            tensors = {key: file.get_tensor(key).clone() for key in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError) as error:
        raise ModelFileError(
            f"{path} is cut short, or is not a safetensors file ({error}). Copy or save the model "
            "again. An exported .pt or .pt2 file is opened by torch itself."
        ) from error
    damaged = f"{path} is damaged: {{}}. Copy or save the model again."
    if metadata.get("sha256") != _checksum(metadata.get("description", ""), tensors):
        raise ModelFileError(damaged.replace("{}", "its content does not match its checksum"))
    try:
        description = json.loads(metadata["description"])
        for step in range(version, FORMAT_VERSION):
            description = _MIGRATIONS[step](description, tensors)
        decoder = _Decoder(tensors)
        return {key: decoder.value(node) for key, node in description.items()}
    except ModelFileError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise ModelFileError(damaged.replace("{}", repr(error))) from error


def _version(path: str | Path, metadata: dict[str, str]) -> int:
    version = metadata.get("format_version", "")
    if metadata.get("format") != "hybridtorch" or not version.isdecimal():
        raise ModelFileError(
            f"{path} is a safetensors file, but not a hybridtorch model. Give a file that "
            "Forecaster.save or `hybridtorch train` wrote."
        )
    if int(version) > FORMAT_VERSION:
        raise ModelFileError(
            f"{path} has format version {version}, from a newer hybridtorch "
            f"({metadata.get('written_by')}). This one reads up to {FORMAT_VERSION}: upgrade it."
        )
    return int(version)
