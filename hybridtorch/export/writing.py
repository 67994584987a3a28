"""Compiling, writing and checking an exported file."""

import json
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor, nn

from hybridtorch.core.files import replacing
from hybridtorch.core.part import Part
from hybridtorch.errors import ExportError
from hybridtorch.export.modules import AROUND, Exported, Traced
from hybridtorch.pipeline.pipeline import Pipeline
from hybridtorch.process import silenced

Arguments = dict[str, Tensor]
_ORDER = ("y", "last_time", "past", "future", "series", *AROUND)


@dataclass(frozen=True)
class Example:
    """The arguments for one series, and the [1, H, 1 + 2L + Q] that the eager pipeline gives."""

    arguments: Arguments
    expected: Tensor


def write(
    path: str | Path,
    pipelines: Sequence[Pipeline],
    units: Tensor,
    limits: Tensor,
    metadata: dict[str, Any],
    levels: list[float],
    quantiles: list[float],
    examples: Sequence[Example],
) -> None:
    """Write the file, once a reloaded copy has given every example's expected forecasts."""
    static = Path(path).suffix == ".pt2"
    exported = Exported(_standalone(pipelines), units.cpu(), limits, metadata, static).eval()
    for module in exported.modules():
        if isinstance(module, LightningModule):
            # The compilers read every property, and this one raises when no trainer is attached.
            module._trainer = SimpleNamespace()  # type: ignore[assignment]
    with replacing(path, ExportError) as temporary, silenced():  # torch's own deprecation notices
        try:
            with torch.device("cpu"), torch.no_grad(), temporary.open("wb") as file:
                extras = {"metadata.json": exported.metadata}
                if static:
                    program = _traced(
                        Traced(exported, levels, quantiles),
                        metadata["inputs"],
                        examples[0].arguments,
                    )
                    torch.export.save(program, file, extra_files=extras)
                else:
                    torch.jit.save(torch.jit.script(exported), file, extras)
            run = _opened(temporary, levels, quantiles)
            results = [run(example.arguments) for example in examples]
        except OSError:
            raise
        except Exception as error:
            raise ExportError(
                f"{'torch.export' if static else 'TorchScript'} cannot compile the model. Its "
                "`forward` must be plain torch, with its source in a file, and "
                + ("must not branch on values." if static else "typed where it is not a Tensor.")
                + f" Torch says: {str(error).strip()[:1200]}"
            ) from error
        for result, example in zip(results, examples, strict=True):
            _check(result, example)


def call_file(path: Path, arguments: Arguments) -> Tensor:
    """Return the forecasts [B, H] of an exported file."""
    with silenced():
        return _opened(path, [], [])(arguments)[..., 0]


def _standalone(pipelines: Sequence[Pipeline]) -> list[Pipeline]:
    for module in nn.ModuleList(pipelines).modules():
        if isinstance(module, Part) and module.export_obstacle:
            raise ExportError(module.export_obstacle)
    copies = deepcopy(nn.ModuleList(pipelines)).cpu().requires_grad_(False)
    return list(copies)  # type: ignore[arg-type]


def _positional(arguments: dict[str, Any], names: list[str]) -> tuple:
    count = max(map(_ORDER.index, names)) + 1
    return tuple(arguments[name] if name in names else None for name in _ORDER[:count])


def _traced(module: Traced, names: list[str], example: Arguments) -> torch.export.ExportedProgram:
    # Sizes 0 and 1 would be taken for constants, so the trace uses two rows and extra columns.
    doubled = {name: torch.cat([x, x]) for name, x in example.items()}
    timed = ("y", "past", "future", "neighbours", "neighbours_future")
    doubled |= {
        name: doubled[name].repeat_interleave(2, 2)
        for name in ("runs", "arrived")
        if name in doubled
    }
    doubled |= {
        name: torch.cat([x[:, :1], x[:, :1], x], 1) for name, x in doubled.items() if name in timed
    }
    batch = torch.export.Dim("batch", min=1)
    time = torch.export.Dim("time", min=1)
    lengths = {
        name: {1: time + module.exported.horizon if "future" in name else time} for name in timed
    }
    free = torch.export.Dim.AUTO
    lengths |= {"runs": {2: free, 3: free}, "arrived": {2: free}}
    shapes = {name: {0: batch} | lengths.get(name, {}) for name in names}
    program = torch.export.export(
        module,
        _positional(doubled, names),
        dynamic_shapes=_positional(shapes, names),
    )
    # Neither the user's data nor the paths of this machine belong in the file.
    program.example_inputs = None
    for node in program.graph.nodes:
        node.meta.pop("stack_trace", None)
    # The trace pins the example's float64, though the module converts whatever it is given.
    pin = torch.ops.aten._assert_tensor_metadata.default
    for node in program.graph.find_nodes(op="call_function", target=pin):
        if node.kwargs.get("dtype") == torch.float64:
            program.graph.erase_node(node)
    return program


def _opened(
    path: Path, levels: list[float], quantiles: list[float]
) -> Callable[[Arguments], Tensor]:
    """Return a function from arguments to [B, H, 1 + 2L + Q] that runs the file."""
    extras = {"metadata.json": ""}
    with path.open("rb") as file, torch.device("cpu"):
        static = path.suffix == ".pt2"
        module: Any = (
            torch.export.load(file, extra_files=extras).module() if static else torch.jit.load(file)
        )

    @torch.no_grad()
    def run(arguments: Arguments) -> Tensor:
        with torch.device("cpu"), torch.jit.optimized_execution(False):
            if not static:
                edges = [
                    edge for level in levels for edge in module.bands(level=level, **arguments)
                ]
                if quantiles:
                    edges += module.quantiles(probabilities=quantiles, **arguments).unbind(-1)
                return torch.stack([module(**arguments), *edges], -1)
            result = module(*_positional(arguments, json.loads(extras["metadata.json"])["inputs"]))
        if isinstance(result, Tensor):
            return result[..., None]
        edges = [torch.stack(result[1:3], -1).flatten(2)] if levels else []
        return torch.cat([result[0][..., None], *edges, *result[3 if levels else 1 :]], -1)

    return run


def _check(result: Tensor, example: Example) -> None:
    history = example.arguments["y"]
    known = history[history.isfinite()]
    # A stopped turbine's history is all zeros, and gives no scale.
    tolerance = 1e-6 * known.std(correction=0) + 1e-9 * (float(known.abs().max()) or 1.0)
    distance = (result - example.expected).abs().max()
    if not distance <= tolerance:
        raise ExportError(
            f"The exported model's forecast is {distance:.3g} away from the model's own, so "
            "nothing was written. A custom model must be causal, free of randomness, and depend "
            "on no more points than its `memory` says."
        )
