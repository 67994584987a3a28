"""Compiling, checking and writing an exported file."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from traceback import walk_tb
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import torch
from lightning import LightningModule
from torch import Tensor, nn

from hybridtorch.core.files import replacing
from hybridtorch.core.outline import is_metric
from hybridtorch.core.part import Part, is_built_in
from hybridtorch.errors import ExportError
from hybridtorch.export.modules import Arguments, Exported, Traced
from hybridtorch.pipeline.pipeline import Pipeline
from hybridtorch.process import silenced


class Format(NamedTuple):
    """A kind of file.

    Attributes:
        module: the one in this package that has its functions `compiled` and `opened`.
        static: whether it is traced, which fixes the window, the bands and the quantiles.
        rule: what it asks of a `forward`.
        tolerance: how far it may be from the forecaster, as a share of the series' spread.
    """

    name: str
    module: str
    static: bool
    rule: str
    tolerance: float = 1e-6

    def functions(self) -> ModuleType:
        """Import the module."""
        try:
            return import_module(f"{__package__}.{self.module}")
        except ModuleNotFoundError as error:
            raise ExportError(
                f"{self.name} needs the package {error.name}. Run: pip install "
                f"'hybridtorch[{self.module}]'"
            ) from error


_FORMATS = {
    ".pt": Format("TorchScript", "torchscript", False, "be typed where it is not a Tensor"),
    ".pt2": Format("torch.export", "program", True, "not branch on values"),
    ".onnx": Format("ONNX", "onnx", True, "use what ONNX has, and not branch on values", 5e-4),
}


def format_of(path: str | Path) -> Format:
    """Return the format that a path's suffix stands for."""
    if Path(path).suffix not in _FORMATS:
        offers = ", ".join(f"{suffix} for {kind.name}" for suffix, kind in _FORMATS.items())
        raise ExportError(f"{path} must end in {offers}.")
    return _FORMATS[Path(path).suffix]


@dataclass(frozen=True)
class Example:
    """The arguments for one series, and the [1, H, 1 + 2L + Q] that the eager pipeline gives."""

    arguments: Arguments
    expected: Tensor


def write(
    path: str | Path,
    pipelines: Sequence[Pipeline],
    facts: dict[str, Tensor],
    metadata: dict[str, Any],
    levels: list[float],
    quantiles: list[float],
    examples: Sequence[Example],
) -> None:
    """Write the file, once a reloaded copy has given every example's expected forecasts."""
    kind = format_of(path)
    functions = kind.functions()
    exported = Exported(_standalone(pipelines), facts, metadata, kind.static).eval()
    for x in (*exported.parameters(), *exported.buffers()):
        x.data = x.data.clone()  # torch.export cannot save an empty view of a larger tensor
    for module in exported.modules():
        if isinstance(module, LightningModule):
            # The compilers read every property, and this one raises when no trainer is attached.
            module.trainer = SimpleNamespace()  # type: ignore[assignment]
    given = [{name: each.arguments[name] for name in metadata["inputs"]} for each in examples]
    if not kind.static:  # which also takes, and uses, the inputs that it does not need
        given = [each.arguments for each in examples]
    # In memory first: on a full disk, torch's own writers end the process.
    with replacing(path, ExportError) as temporary:
        try:
            with silenced(), torch.device("cpu"), torch.no_grad():  # torch warns of itself
                content = functions.compiled(Traced(exported, levels, quantiles), given[0])
                results = list(map(functions.opened(content, levels, quantiles), given))
        except Exception as error:
            raise _refusal(kind, pipelines, error) from error
        for result, example in zip(results, examples, strict=True):
            _check(result, bool(levels), example, kind.tolerance)
        temporary.write_bytes(content)


def call_file(path: Path, arguments: Arguments) -> Tensor:
    """Return the forecasts [B, H] of an exported file."""
    with silenced(), torch.device("cpu"), torch.no_grad():
        return format_of(path).functions().opened(path.read_bytes(), [], [])(arguments)[0]


def _standalone(pipelines: Sequence[Pipeline]) -> list[Pipeline]:
    for module in nn.ModuleList(pipelines).modules():
        if isinstance(module, Part) and module.export_obstacle:
            raise ExportError(module.export_obstacle)
    copies = deepcopy(nn.ModuleList(pipelines)).cpu().requires_grad_(False)
    for module in list(copies.modules()):
        for name in [name for name, child in module.named_children() if is_metric(child)]:
            delattr(module, name)
    return list(copies)  # type: ignore[arg-type]


def _refusal(kind: Format, pipelines: Sequence[Pipeline], error: BaseException) -> ExportError:
    """Name the part that was running when it failed, or else those that are not the package's."""
    running = []
    while True:
        running += [frame.f_locals.get("self") for frame, _ in walk_tb(error.__traceback__)]
        if error.__cause__ is None:
            break
        error = error.__cause__
    parts = [part for part in nn.ModuleList(pipelines).modules() if isinstance(part, Part)]
    suspects = [part for part in running if isinstance(part, Part)][-1:]
    suspects = suspects or [part for part in parts if not is_built_in(part)] or parts[:1]
    names = " or ".join(dict.fromkeys(type(part).__name__ for part in suspects))
    return ExportError(
        f"{kind.name} cannot compile {names}. Its `forward` must be plain torch, have its source "
        f"in a file, and {kind.rule}. The cause: {str(error).strip()[:1200]}"
    )


def _check(results: list[Tensor], banded: bool, example: Example, share: float) -> None:
    forecast, *rest = results
    if banded:
        rest[:2] = [torch.stack(rest[:2], -1).flatten(2)]
    result = torch.cat([forecast[..., None], *rest], -1)
    history = example.arguments["y"]
    known = history[history.isfinite()]
    # A stopped turbine's history is all zeros, and gives no scale.
    tolerance = share * (known.std(correction=0) + 1e-3 * (float(known.abs().max()) or 1.0))
    distance = (result - example.expected).abs().max()
    if not distance <= tolerance:
        raise ExportError(
            f"The exported model's forecast is {distance:.3g} away from the model's own, so "
            "nothing was written. A custom model must be causal, free of randomness, and depend "
            "on no more points than its `memory` says."
        )
