"""The modules in a file of format 1 or 2, each of which is a class and its whole `__dict__`."""

from typing import Any

from torch import Tensor, nn

from hybridtorch.core import values
from hybridtorch.core.outline import blank
from hybridtorch.storage.legacy.types import check_module
from hybridtorch.storage.legacy.upgrade import bring_up_to_date, class_in

_GROUPS = ("attributes", "parameters", "buffers", "children")
_MOST_MODULES, _DEEPEST = 10**5, 100


class Decoder(values.Decoder):
    """Calls no constructor. A node that makes no sense raises one of Python's own errors."""

    def __init__(self, tensors: dict[str, Tensor]) -> None:
        self.tensors = tensors
        self.built: list[Any] = []
        self.extents: dict[int, tuple[int, int]] = {}

    def value(self, node: Any) -> Any:
        kind, content = next(iter(node.items())) if isinstance(node, dict) else ("", None)
        if kind in ("tensor", "parameter"):
            tensor = self.tensor(content)
            self.built.append(
                tensor if kind == "tensor" else nn.Parameter(tensor, node["trainable"])
            )
            return self.built[-1]
        return self.built[content] if kind == "same" else super().value(node)  # type: ignore[index]

    def tensor(self, content: Any) -> Tensor:
        return self.tensors.pop(str(content))

    def module(self, node: dict[str, Any]) -> nn.Module:
        cls = class_in(node)
        module = blank(cls)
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
        bring_up_to_date(module)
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
