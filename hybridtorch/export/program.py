"""A pipeline as a `torch.export` program, which has no Python control flow."""

import json
from io import BytesIO
from typing import Any

import torch
from torch import Tensor
from torch.export import Dim

from hybridtorch.export.modules import AROUND, Arguments, Runner, Traced

_ORDER = ("y", "last_time", "past", "future", "series", *AROUND)


def compiled(module: Traced, example: Arguments) -> bytes:
    """Return the content of the file."""
    doubled = {name: torch.cat([x, x]) for name, x in roomy(example).items()}
    batch, lengths = Dim("batch", min=1), free_lengths(module.exported.horizon)
    shapes = {name: {0: batch} | lengths.get(name, {}) for name in example}
    program = torch.export.export(module, _positional(doubled), dynamic_shapes=_positional(shapes))
    # Neither the user's data nor the paths of this machine belong in the file.
    program.example_inputs = None
    for node in program.graph.nodes:
        node.meta.pop("stack_trace", None)
    # The trace pins the example's float64, though the module converts whatever it is given.
    pin = torch.ops.aten._assert_tensor_metadata.default
    for node in program.graph.find_nodes(op="call_function", target=pin):
        if node.kwargs.get("dtype") == torch.float64:
            program.graph.erase_node(node)
    content = BytesIO()
    torch.export.save(program, content, extra_files={"metadata.json": module.exported.metadata})
    return content.getvalue()


def opened(content: bytes, levels: list[float], quantiles: list[float]) -> Runner:
    """Return a function that runs a file's content, in which levels and quantiles are fixed."""
    extras = {"metadata.json": ""}
    module = torch.export.load(BytesIO(content), extra_files=extras).module()
    names = json.loads(extras["metadata.json"])["inputs"]

    def run(arguments: Arguments) -> list[Tensor]:
        result = module(*_positional({name: arguments[name] for name in names}))
        return [result] if isinstance(result, Tensor) else list(result)

    return run


def free_lengths(horizon: int) -> dict[str, dict[int, Any]]:
    """Return, by input, the axes after the batch that may have any length."""
    time = Dim("time", min=1)
    return {
        **{name: {1: time} for name in ("y", "past", "neighbours")},
        **{name: {1: time + horizon} for name in ("future", "neighbours_future")},
        "runs": {2: Dim.AUTO, 3: Dim.AUTO},
        "arrived": {2: Dim.AUTO},
    }


def roomy(example: Arguments) -> Arguments:
    """Lengthen the free axes, since a trace takes the lengths 0 and 1 for constants."""
    result = dict(example)
    for name, x in example.items():
        for axis in free_lengths(0).get(name, {}):
            x = torch.cat([x.narrow(axis, 0, 1)] * 2 + [x], axis)
        result[name] = x
    return result


def _positional(arguments: dict[str, Any]) -> tuple:
    return tuple(map(arguments.get, _ORDER[: max(map(_ORDER.index, arguments)) + 1]))
