"""A file's values as JSON beside a list of tensors. A module is a class and its `state_dict`."""

from typing import Any

from torch import Tensor, nn

from hybridtorch.core import outline, values


class Encoder(values.Encoder):
    """Turns values into JSON nodes, which refer to `tensors` by place."""

    def __init__(self) -> None:
        self.tensors: list[Tensor] = []
        self.places: dict[int, int] = {}

    def tensor(self, tensor: Tensor) -> int:
        self.tensors.append(tensor)
        return len(self.tensors) - 1

    def module(self, module: nn.Module, where: str) -> dict[str, Any]:
        if id(module) in self.places:  # so that a shared model is stored once
            return {"same": self.places[id(module)]}
        self.places[id(module)] = len(self.places)
        state = module.state_dict()
        # The outlines are JSON already, and stay legible.
        outlines = {k: outline.from_bytes(x) for k, x in state.items() if k.endswith(outline.KEY)}
        weights = {key: self.tensor(x) for key, x in state.items() if key not in outlines}
        return {"module": outline.node_of(module), "parts": outlines, "weights": weights}


class Decoder(values.Decoder):
    """Undoes `Encoder`."""

    def __init__(self, tensors: dict[str, Tensor]) -> None:
        self.tensors = tensors
        self.built: list[nn.Module] = []

    def tensor(self, content: Any) -> Tensor:
        return self.tensors.pop(str(content))

    def module(self, node: dict[str, Any]) -> nn.Module:
        if "same" in node:
            return self.built[node["same"]]
        state = {key: outline.as_bytes(each) for key, each in node["parts"].items()}
        state |= {key: self.tensor(place) for key, place in node["weights"].items()}
        self.built.append(outline.loaded(node["module"], state))
        return self.built[-1]
