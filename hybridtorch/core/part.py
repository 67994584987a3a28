"""The base class of everything that can sit in a model's tree."""

from abc import ABCMeta
from collections.abc import Iterator
from inspect import Signature, signature
from typing import Any, Self

import torch
from lightning import LightningModule
from lightning.fabric.utilities.cloud_io import get_filesystem
from torch import Tensor, nn

from hybridtorch.core import outline
from hybridtorch.core.outline import own_attributes as own_attributes

UNBOUNDED = 2**40
"""The memory of a part that may depend on the whole history."""


class _Recording(ABCMeta):
    """Notes how each part was constructed, so that its `state_dict` can say so."""

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        part = super().__call__(*args, **kwargs)
        part._origin = outline.origin_of(part, args, kwargs)
        return part

    @property
    def __signature__(cls) -> Signature:
        declared = signature(cls.__init__)  # type: ignore[misc]
        return declared.replace(parameters=list(declared.parameters.values())[1:])


class Part(LightningModule, metaclass=_Recording):
    """A model, front-end, regressor or combiner: a module that prints as a tree.

    A part keeps its state in parameters, buffers, child modules and plain attributes (numbers,
    strings, and lists, tuples or dicts of them). Its `state_dict` holds all of that, so it loads
    into a part that has not been fitted. `fit` reads its settings from the attributes and starts
    from scratch on every call.

    Attributes:
        warmup: how many leading rows lack the history they need. They are never trained on or
            scored. Set it in `__init__` or in `fit`.
        save_obstacle, export_obstacle: why the part cannot be saved, or exported, and what to do
            instead. Empty if it can.
    """

    warmup: int = 0
    save_obstacle: str = ""
    export_obstacle: str = ""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.register_load_state_dict_pre_hook(_take_shape)

    def get_extra_state(self) -> Tensor:
        return outline.as_bytes(outline.outline_of(self))

    def set_extra_state(self, state: Tensor) -> None:
        """The outline has been applied already, before the weights that need its shapes."""

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls, checkpoint_path: Any, map_location: Any = None, **arguments: Any
    ) -> Self:
        """Return the part that a Lightning checkpoint holds. Nothing is unpickled.

        Args:
            arguments: replace those that its constructor was given.
        """
        strict = arguments.pop("strict", None) is not False
        safe = arguments.pop("weights_only", None) is not False
        with get_filesystem(checkpoint_path).open(checkpoint_path, "rb") as file:
            checkpoint = torch.load(file, map_location or "cpu", weights_only=safe)
        state = checkpoint["state_dict"]
        if outline.KEY in state:
            part: Any = outline.built(
                outline.from_bytes(state[outline.KEY]), state, cls, **arguments
            )
        else:
            part = cls(**checkpoint.get("hyper_parameters", {}) | arguments)
        part.on_load_checkpoint(checkpoint)
        part.load_state_dict(state, strict=strict)
        weights = [x for x in part.parameters() if x.is_floating_point()]
        return part.to(weights[0]) if weights else part

    def memory(self) -> int:
        """Return how many trailing points determine the last row."""
        return UNBOUNDED

    def known_memory(self) -> int:
        """Return `memory()`, to scripted code too, for which it is a constant."""
        if not torch.jit.is_scripting():
            return self.memory()
        return self.scripted_memory  # type: ignore[return-value]

    def __prepare_scriptable__(self) -> Self:
        """Return the twin that TorchScript compiles. It shares the weights, and adds constants."""
        twin = object.__new__(type(self))
        own = {name: dict(vars(self)[name]) for name in ("_modules", "_buffers")}
        vars(twin).update(vars(self), **own, scripted_memory=self.memory(), _origin="")
        return twin

    def __repr__(self) -> str:
        return "\n".join(_tree(self, ""))

    def branch_labels(self) -> dict[str, list[str]]:
        """Return the labels that the entries of each `ModuleList` get in the printed tree."""
        return {}


class Unlisted(nn.Module):
    """A module inside a part that the printed tree leaves out, such as a scaler."""


def _take_shape(part: Part, state: dict[str, Tensor], prefix: str, *_: Any) -> None:
    if prefix + outline.KEY not in state:  # weights alone, for a part that has their shapes
        state[prefix + outline.KEY] = torch.zeros(0)
    else:
        outline.restore(part, outline.from_bytes(state[prefix + outline.KEY]), state, prefix, False)


def is_built_in(module: nn.Module) -> bool:
    """Return whether a module's class is one of this package."""
    return type(module).__module__.startswith("hybridtorch.")


def _branches(module: nn.Module) -> Iterator[tuple[str, nn.Module]]:
    for name, child in module.named_children():
        if isinstance(child, nn.ModuleList):
            labels = module.branch_labels().get(name) if isinstance(module, Part) else None
            numbered = [f"{name}[{index}]" for index in range(len(child))]
            yield from zip(labels or numbered, child, strict=False)
        elif not (isinstance(child, Unlisted) or outline.is_metric(child)):
            yield name, child


def _tree(module: nn.Module, label: str) -> list[str]:
    headline, *notes = module.extra_repr().splitlines() or [""]
    branches = list(_branches(module))
    lines = [f"{label}{type(module).__name__}({headline})".removesuffix("()")]
    lines += [("│  " if branches else "   ") + note for note in notes]
    for index, (name, child) in enumerate(branches):
        first, rest = ("└─ ", "   ") if index == len(branches) - 1 else ("├─ ", "│  ")
        head, *tail = _tree(child, f"{name}: ")
        lines += [first + head, *(rest + line for line in tail)]
    return lines
