"""What a `state_dict` must hold beside the weights, for a part whose `fit` builds it.

A part's *outline* has its class, the arguments of its constructor, the attributes that have changed
since, and the names of its tensors and children. It is JSON, and lies in the `state_dict` as bytes.
A plain module has no outline of its own, and is described within that of the part that holds it.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from threading import RLock
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor, nn
from torchmetrics import Metric, MetricCollection

from hybridtorch.core.classes import class_of, is_own, name_of, require_allowed
from hybridtorch.core.stored_names import check_member
from hybridtorch.core.values import Decoder, Encoder, unstorable
from hybridtorch.errors import ModelFileError

KEY = "_extra_state"
Outline = dict[str, Any]
State = Mapping[str, Tensor]

random_state = RLock()
"""Held while torch's global generator is borrowed."""

_NOT_OWN = frozenset(vars(LightningModule())) | {"_origin", "_recipe", "_unrounded"}
_DERIVED = ("_flat_weights", "_flat_weight_refs")  # a recurrent layer's views of its parameters
_in_file: ContextVar[bool] = ContextVar("for a model file", default=False)


@contextmanager
def for_model_file() -> Iterator[None]:
    """Inside the block, only allowed classes pass, and nothing may be left out."""
    token = _in_file.set(True)
    try:
        yield
    finally:
        _in_file.reset(token)


def own_attributes(module: nn.Module) -> dict[str, Any]:
    """Return a module's plain attributes, without those that torch and Lightning keep."""
    return {k: v for k, v in vars(module).items() if k not in _NOT_OWN}


def is_metric(module: object) -> bool:
    """Return whether a module only keeps score, and so is neither saved nor exported."""
    return isinstance(module, Metric | MetricCollection)


def origin_of(part: nn.Module, args: tuple, kwargs: dict[str, Any]) -> str:
    """Return the record of a part that has just been constructed."""
    arguments = None
    with suppress(ModelFileError):
        arguments = _ArgumentEncoder().value([list(args), kwargs], "")
    settings, others = {}, []
    for name, value in own_attributes(part).items():
        try:
            settings[name] = Encoder().value(value, name)
        except ModelFileError:
            others.append(name)
    return json.dumps({"arguments": arguments, "settings": settings, "others": others})


def as_bytes(outline: Outline) -> Tensor:
    text = json.dumps(outline, separators=(",", ":"))
    return torch.frombuffer(bytearray(text.encode()), dtype=torch.uint8)


def from_bytes(state: Tensor) -> Outline:
    return json.loads(state.cpu().numpy().tobytes())


def node_of(module: nn.Module) -> Outline:
    """Return what its holder must say of a module, so that `built` can make it."""
    return {"class": name_of(type(module))} if _is_part(type(module)) else outline_of(module)


def outline_of(module: nn.Module) -> Outline:
    """Describe a module, down to the next parts."""
    cls, origin = type(module), json.loads(vars(module).get("_origin", "{}"))
    arguments, settings = origin.get("arguments"), origin.get("settings", {})
    parameters = module._parameters
    buffers = {
        k: x for k, x in module._buffers.items() if k not in module._non_persistent_buffers_set
    }
    children = {k: child for k, child in module._modules.items() if not is_metric(child)}
    plain = {k: v for k, v in own_attributes(module).items() if k not in _DERIVED}
    plain |= {k: x for k, x in module._buffers.items() if k not in buffers}
    if _in_file.get():
        _check_storable(module, plain, parameters | buffers | children)
    attributes = {}
    for name, value in plain.items():
        try:
            attributes[name] = _StateEncoder().value(value, f"{cls.__name__}.{name}")
        except ModelFileError:
            # The constructor makes it again, if it made it at all.
            if _in_file.get() and (arguments is None or name not in origin["others"]):
                raise
    changed = {k: v for k, v in attributes.items() if k not in settings or settings[k] != v}
    # A user's constructor may not give the same twice.
    repeatable = arguments is not None and is_own(cls)
    first_names = {id(child): name for name, child in reversed(children.items())}
    return {
        "class": name_of(cls),
        "arguments": arguments,
        "settings": {} if repeatable else {k: v for k, v in attributes.items() if k not in changed},
        "attributes": changed,
        "parameters": {k: None if x is None else x.requires_grad for k, x in parameters.items()},
        "buffers": list(buffers),
        "children": {
            name: None
            if child is None
            else node_of(child)
            if first_names[id(child)] == name
            else first_names[id(child)]
            for name, child in children.items()
        },
    }


def built(
    node: Outline, state: State, expected: type = nn.Module, prefix: str = "", /, **changes: Any
) -> nn.Module:
    """Make the module that a node describes, ready for `load_state_dict`.

    Its class is `expected`, or derives from that. `changes` replace arguments of its constructor.
    """
    cls: Any = expected
    if node["class"] not in map(name_of, _module_bases(expected)):
        cls = class_of(node["class"], any_imported=not _in_file.get())
    if not issubclass(cls, expected):
        raise ModelFileError(f"That is a {cls.__name__}. Load it through that class, or ht.Model.")
    if not _is_part(cls):
        module = blank(cls)
        restore(module, node, state, prefix, new=True)
        return module
    outline = from_bytes(state[prefix + KEY])
    if outline["arguments"] is None and not changes:
        module = blank(cls)
    else:
        module = _constructed(cls, outline["arguments"] or [[], {"dict": []}], changes)
    if not changes:
        _set_attributes(module, outline["settings"])
    return module


def blank(cls: type[nn.Module]) -> Any:
    """Return a module that has only what torch, Lightning and `Part` give it."""
    module = cls.__new__(cls)
    frameworks = [base for base in cls.__mro__ if "get_extra_state" in vars(base) and is_own(base)]
    base: Any = LightningModule if isinstance(module, LightningModule) else nn.Module
    base = frameworks[-1] if frameworks else base
    base.__init__(module)
    return module


def restore(module: nn.Module, outline: Outline, state: State, prefix: str, new: bool) -> None:
    """Give a module the attributes, the shapes and the children of an outline.

    A user's plain module that is not `new` keeps its settings and shapes, as torch would have it.
    """
    cls = type(module)
    moulded = new or _in_file.get() or is_own(cls) or _is_part(cls)
    if moulded:
        _set_attributes(module, outline["attributes"])
    for name in [*outline["parameters"], *outline["buffers"]]:
        value, present = state.get(prefix + name), getattr(module, name, None)
        check_member(cls, name, value, plain=False)
        if isinstance(present, Tensor) and value is not None and present.shape == value.shape:
            present.data = present.data.to(value.dtype)
        elif moulded and (value is not None or present is None):
            _give_tensor(module, name, value, outline["parameters"])
        if new and outline["parameters"].get(name) is not None:
            getattr(module, name).requires_grad_(outline["parameters"][name])
    if isinstance(module, nn.ModuleList):
        del module[len(outline["children"]) :]
    for name, node in outline["children"].items():
        check_member(cls, name, None, plain=False)
        child, inner = module._modules.get(name), f"{prefix}{name}."
        if node is None or isinstance(node, str):
            child = module._modules[node] if node else None
        elif child is None or node["class"] not in map(name_of, _module_bases(type(child))):
            child = built(node, state, nn.Module, inner)
        elif not _is_part(type(child)):
            restore(child, node, state, inner, new=False)
        vars(module).pop(name, None)
        module._modules[name] = child
    if isinstance(module, nn.RNNBase) and new:
        module._init_flat_weights()


def _give_tensor(module: nn.Module, name: str, like: Tensor | None, parameters: Outline) -> None:
    vars(module).pop(name, None)
    empty = None if like is None else torch.empty_like(like)
    if name not in parameters:
        module.register_buffer(name, empty)
    else:
        module.register_parameter(
            name, None if empty is None else nn.Parameter(empty, parameters[name])
        )


def _set_attributes(module: nn.Module, nodes: Outline) -> None:
    for name, node in nodes.items():
        value = _ModuleDecoder().value(node)
        check_member(type(module), name, value, plain=True)
        if name in module._buffers:
            module._buffers[name] = value
        else:
            vars(module)[name] = value


def _constructed(cls: type[nn.Module], arguments: Any, changes: dict[str, Any]) -> nn.Module:
    args, kwargs = _ModuleDecoder().value(arguments)
    if changes:
        names = cls.__signature__.bind_partial(*args).arguments  # type: ignore[attr-defined]
        args, kwargs = [], names | kwargs | changes
    with random_state, torch.random.fork_rng([]):
        return cls(*args, **kwargs)


def _check_storable(module: nn.Module, plain: dict[str, Any], others: dict[str, Any]) -> None:
    require_allowed(type(module))
    if obstacle := getattr(module, "save_obstacle", ""):
        raise ModelFileError(obstacle)
    if module._forward_hooks or module._forward_pre_hooks:
        raise ModelFileError(
            f"{type(module).__name__} has a forward hook, such as `weight_norm` adds, which a file "
            "cannot hold. Remove it, or do its work in `forward`."
        )
    try:
        for name, value in (plain | others).items():
            check_member(type(module), name, value, plain=name in plain)
    except ValueError as error:
        raise ModelFileError(f"The model cannot be saved, as {error}. Change it.") from None


def _is_part(cls: type) -> bool:
    return hasattr(cls, "known_memory")


def _module_bases(cls: type) -> list[type[nn.Module]]:
    return [base for base in cls.__mro__ if issubclass(base, nn.Module)]


class _ArgumentEncoder(Encoder):
    """A part among a constructor's arguments is itself a class with arguments."""

    def module(self, module: nn.Module, where: str) -> Any:
        arguments = json.loads(vars(module).get("_origin", "{}")).get("arguments")
        if arguments is None:
            raise unstorable(module, where)
        return {"part": name_of(type(module)), "arguments": arguments}


class _StateEncoder(Encoder):
    """A module that is not registered as a child carries its own weights."""

    def module(self, module: nn.Module, where: str) -> Any:
        return {"module": node_of(module), "state": self.value(dict(module.state_dict()), where)}


class _ModuleDecoder(Decoder):
    def module(self, node: dict[str, Any]) -> nn.Module:
        if "part" in node:
            cls = class_of(node["part"], any_imported=not _in_file.get())
            return _constructed(cls, node["arguments"], {})
        return loaded(node["module"], self.value(node["state"]))


def loaded(node: Outline, state: State) -> nn.Module:
    """Return the module that a node and a `state_dict` describe, in evaluation mode."""
    module = built(node, state)
    module.load_state_dict(state)
    return module.eval()
