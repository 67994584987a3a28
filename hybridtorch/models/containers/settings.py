"""Changing a setting of a model that has already been built."""

from inspect import signature
from typing import Any

import torch
from torch import Tensor, nn

from hybridtorch.core.part import is_built_in, own_attributes
from hybridtorch.core.random import generator, seeded
from hybridtorch.errors import ConfigError


def apply_setting(model: nn.Module, path: str, value: Any) -> None:
    """Set the attribute at a dotted path, with all that its owner's `__init__` derives from it.

    A built-in part reads its settings in `fit`. Any other is built twice more, with the old value
    and the new, and takes over whatever comes out differently. The rest stays, weights included.
    """
    prefix, _, name = path.rpartition(".")
    owner = model.get_submodule(prefix)
    if isinstance(getattr(owner, name), nn.Module) and not isinstance(value, nn.Module | None):
        raise ConfigError(f"{path} is a module, so its values must be modules, not {value!r}.")
    arguments = signature(type(owner).__init__).parameters
    if not is_built_in(owner) and name in arguments:
        kept = {key: getattr(owner, key) for key in arguments if key in _state(owner)}
        try:
            old, new = (_built(owner, kept | change) for change in ({}, {name: value}))
        except (TypeError, RuntimeError) as error:
            if len(_state(owner)) > len(own_attributes(owner)):
                raise _refusal(path, owner) from error
        else:
            _take_difference(path, owner, _state(old), _state(new))
    setattr(owner, name, value)


def _state(module: nn.Module) -> dict[str, Any]:
    return own_attributes(module) | module._parameters | module._buffers | module._modules


def _built(like: nn.Module, arguments: dict[str, Any]) -> nn.Module:
    with seeded(generator().initial_seed(), like, torch.device("cpu")), torch.device("cpu"):
        return type(like)(**arguments)


def _take_difference(path: str, owner: nn.Module, old: dict, new: dict) -> None:
    present = _state(owner)
    like = next((x for x in owner.state_dict().values() if x.is_floating_point()), None)
    for key in old.keys() - new.keys():
        delattr(owner, key)
    for key, value in new.items():
        if key in old and _same(old[key], value):
            continue
        # An argument that was not kept has taken its default, and may have shaped this layer.
        if key in old and _outline(old[key]) != _outline(present.get(key)):
            raise _refusal(path, owner)
        setattr(owner, key, value)
    if like is not None:
        owner.to(like)


def _outline(value: Any) -> object:
    return repr(value) if isinstance(value, nn.Module) else getattr(value, "shape", None)


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, Tensor) and isinstance(other, Tensor):
        return one.equal(other)
    if isinstance(one, nn.Module) and isinstance(other, nn.Module):
        first, second = _state(one), _state(other)
        alike = type(one) is type(other) and first.keys() == second.keys()
        return alike and all(_same(first[key], second[key]) for key in first)
    return repr(one) == repr(other)


def _refusal(path: str, owner: nn.Module) -> ConfigError:
    return ConfigError(
        f"{path} cannot be changed: {type(owner).__name__} builds layers in `__init__`, and cannot "
        "be built again from its attributes. Keep each argument of `__init__` as an attribute of "
        "the same name, or build the layers in `fit`."
    )
