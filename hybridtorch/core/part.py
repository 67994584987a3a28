"""The base class of everything that can sit in a model's tree."""

from collections.abc import Iterator
from typing import Any, Self

import torch
from lightning import LightningModule
from torch import nn

UNBOUNDED = 2**40
"""The memory of a part that may depend on the whole history."""


class Part(LightningModule):
    """A model, front-end, regressor or combiner: a module that prints as a tree.

    A part keeps its state in parameters, buffers, child modules and plain attributes (numbers,
    strings, and lists, tuples or dicts of them), which is all that saving needs. `fit` reads its
    settings from the attributes and starts from scratch on every call.

    Attributes:
        warmup: how many leading rows lack the history they need. They are never trained on or
            scored. Set it in `__init__` or in `fit`.
        save_obstacle, export_obstacle: why the part cannot be saved, or exported, and what to do
            instead. Empty if it can.
    """

    warmup: int = 0
    save_obstacle: str = ""
    export_obstacle: str = ""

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
        vars(twin).update(vars(self), **own, scripted_memory=self.memory())
        return twin

    def __repr__(self) -> str:
        return "\n".join(_tree(self, ""))

    def branch_labels(self) -> dict[str, list[str]]:
        """Return the labels that the entries of each `ModuleList` get in the printed tree."""
        return {}


class Unlisted(nn.Module):
    """A module inside a part that the printed tree leaves out, such as a scaler."""


_FRAMEWORK_ATTRIBUTES = frozenset(vars(LightningModule()))


def own_attributes(module: nn.Module) -> dict[str, Any]:
    """Return a module's plain attributes, without those that torch and Lightning keep."""
    return {k: v for k, v in vars(module).items() if k not in _FRAMEWORK_ATTRIBUTES}


def is_built_in(module: nn.Module) -> bool:
    """Return whether a module's class is one of this package."""
    return type(module).__module__.startswith("hybridtorch.")


def _branches(module: nn.Module) -> Iterator[tuple[str, nn.Module]]:
    for name, child in module.named_children():
        if isinstance(child, nn.ModuleList):
            labels = module.branch_labels().get(name) if isinstance(module, Part) else None
            numbered = [f"{name}[{index}]" for index in range(len(child))]
            yield from zip(labels or numbered, child, strict=False)
        elif not isinstance(child, Unlisted):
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
