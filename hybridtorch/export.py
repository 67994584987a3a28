"""Whole pipelines as TorchScript and `torch.export` files, which need torch alone."""

import json
import warnings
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
from hybridtorch.errors import ExportError
from hybridtorch.pipeline.pipeline import Pipeline, Raw
from hybridtorch.pipeline.window import standard_units, window

ARGUMENTS = ("y", "last_time", "past", "future", "series")
_LONGEST_STATIC_WINDOW = 8192


@dataclass(frozen=True)
class Example:
    """The `ARGUMENTS` for one series, and what the eager pipeline forecasts from them."""

    arguments: dict[str, Tensor]
    expected: Tensor


def _require(condition: Tensor, message: str) -> None:
    if torch.jit.is_scripting():
        if not bool(condition):
            raise ValueError(message)
    else:
        torch._assert_async(condition, message)


class _LastRow(nn.Module):
    """Runs a pipeline on the end of each history, and keeps the last origin."""

    def __init__(self, pipeline: Pipeline, static: bool) -> None:
        super().__init__()
        self.pipeline, self.static = pipeline, static
        self.size = min(pipeline.memory(), _LONGEST_STATIC_WINDOW if static else 2**62)
        self.fewest = pipeline.model.warmup + 1
        self.too_short = f"y needs at least {self.fewest} points from its first observed one on."

    def forward(
        self, y: Tensor, time: Tensor, past: Tensor, future: Tensor, units: Tensor, at: list[float]
    ) -> Tensor:
        length = y.shape[1]
        seen = y.isfinite()
        first = seen.long().argmax(1)
        _require((seen.any(1) & (length - first >= self.fewest)).all(), self.too_short)
        # Rows after a series' last one only repeat it, and a causal model does not look at them.
        size = self.size if self.static else min(self.size, length)
        begin = first.clamp(min=length - size)
        last = length - 1 - begin
        raw = Raw(
            window(y[..., None], begin, size)[..., 0],
            window(past, begin, size),
            window(future, begin, size + self.pipeline.horizon),
            self.pipeline.calendar.position(time) - last,
            units,
        )
        return self.pipeline(raw, at)[torch.arange(y.shape[0], device=y.device), last]


class Exported(nn.Module):
    """What an exported file holds. See `Forecaster.export` for its arguments."""

    def __init__(
        self, pipelines: Sequence[Pipeline], units: Tensor, metadata: dict[str, Any], static: bool
    ) -> None:
        super().__init__()
        self.rows = nn.ModuleList(_LastRow(pipeline, static) for pipeline in pipelines)
        self.units = nn.Buffer(units)
        self.metadata = json.dumps(metadata)
        self.horizon, self.highest_level = metadata["horizon"], float(metadata["highest_level"])
        self.needs_time = "last_time" in metadata["inputs"]
        self.needs_series = "series" in metadata["inputs"]
        self.shared, self.centred = metadata["pooling"] == "global", not metadata["transform"]
        self.past_count, self.future_count = len(metadata["past"]), len(metadata["future"])
        self.past_names, self.future_names = str(metadata["past"]), str(metadata["future"])

    def forward(
        self,
        y: Tensor,
        last_time: Tensor | None = None,
        past: Tensor | None = None,
        future: Tensor | None = None,
        series: Tensor | None = None,
    ) -> Tensor:
        return self.columns(y, last_time, past, future, series, [0.0][:0])[..., 0]

    @torch.jit.export
    def bands(
        self,
        y: Tensor,
        level: float,
        last_time: Tensor | None = None,
        past: Tensor | None = None,
        future: Tensor | None = None,
        series: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        if not 1.0 < level <= self.highest_level:
            raise ValueError(
                f"level is in percent. This model's bands reach {self.highest_level}, not {level}."
            )
        columns = self.columns(y, last_time, past, future, series, [level])
        return columns[..., 1], columns[..., 2]

    def columns(
        self,
        y: Tensor,
        last_time: Tensor | None,
        past: Tensor | None,
        future: Tensor | None,
        series: Tensor | None,
        levels: list[float],
    ) -> Tensor:
        if y.dim() != 2 or y.shape[1] == 0 or not y.is_floating_point():
            raise ValueError("y must hold floating-point numbers, in the shape [batch, time].")
        _require(~y.isinf().any(), "y holds an infinite value. Mark a gap with NaN.")
        if not self.centred:
            _require(~(y <= 0).any(), "This model's transform needs positive values of y.")
        values, length = y.double(), y.shape[1]
        time = self._each(last_time, y, self.needs_time, "last_time, in Unix seconds,")
        index = self._each(series, y, self.needs_series, "series, a place in the metadata's list,")
        _require(((index >= 0) & (index < self.units.shape[0])).all(), "series is out of range.")
        before = self._columns(past, y, length, self.past_count, "past " + self.past_names)
        name = "future " + self.future_names
        after = self._columns(future, y, length + self.horizon, self.future_count, name)
        _require(after[:, length:].isfinite().all(), "future has gaps within the horizon.")
        units = self.units[index]
        if self.shared and series is None:
            units = torch.cat([standard_units(values, self.centred), units[:, 2:]], 1)

        result = values.new_zeros([y.shape[0], self.horizon, 1 + 2 * len(levels)])
        for place, last_row in enumerate(self.rows):
            if self.shared or not self.needs_series:
                result = last_row(values, time, before, after, units, levels)
            elif torch.jit.is_scripting():
                own = (index == place).nonzero()[:, 0]
                if own.shape[0] > 0:
                    result[own] = last_row(
                        values[own], time[own], before[own], after[own], units[own], levels
                    )
            else:
                answer = last_row(values, time, before, after, units, levels)
                result = torch.where((index == place)[:, None, None], answer, result)
        return result.to(y.dtype)

    def _each(self, given: Tensor | None, y: Tensor, needed: bool, name: str) -> Tensor:
        if given is None and not needed:
            return torch.zeros_like(y[:, 0]).long()
        if given is None or given.dim() != 1 or given.shape[0] != y.shape[0]:
            raise ValueError("This model needs " + name + " as an int64 tensor [batch].")
        if given.is_floating_point():
            raise ValueError("This model needs " + name + " as int64, not as floating point.")
        return given.long()

    def _columns(self, given: Tensor | None, y: Tensor, rows: int, count: int, name: str) -> Tensor:
        if given is None and count == 0:
            return y.double().new_zeros([y.shape[0], rows, 0])
        if given is None or list(given.shape) != [y.shape[0], rows, count]:
            raise ValueError(
                f"This model needs {name} in the shape [{y.shape[0]}, {rows}, {count}]."
            )
        return given.double()


class _Traced(nn.Module):
    """`Exported` with fixed levels, since a `torch.export` program has one method."""

    def __init__(self, exported: Exported, levels: list[float]) -> None:
        super().__init__()
        self.exported, self.levels = exported, levels

    def forward(
        self,
        y: Tensor,
        last_time: Tensor | None = None,
        past: Tensor | None = None,
        future: Tensor | None = None,
        series: Tensor | None = None,
    ) -> Any:
        columns = self.exported.columns(y, last_time, past, future, series, self.levels)
        if not self.levels:
            return columns[..., 0]
        return columns[..., 0], columns[..., 1::2], columns[..., 2::2]


def write(
    path: str | Path,
    pipelines: Sequence[Pipeline],
    units: Tensor,
    metadata: dict[str, Any],
    levels: list[float],
    examples: Sequence[Example],
) -> None:
    """Write the file, once a reloaded copy has given every example's expected forecasts."""
    static = Path(path).suffix == ".pt2"
    exported = Exported(_standalone(pipelines), units.cpu(), metadata, static).eval()
    with replacing(path, ExportError) as temporary, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # torch's own deprecation notices
        try:
            with torch.device("cpu"), torch.no_grad():
                if static:
                    run = _write_program(
                        exported, temporary, levels, metadata["inputs"], examples[0]
                    )
                else:
                    run = _write_script(exported, temporary, levels)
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


def _standalone(pipelines: Sequence[Pipeline]) -> list[Pipeline]:
    for module in nn.ModuleList(pipelines).modules():
        if getattr(module, "export_obstacle", ""):
            raise ExportError(module.export_obstacle)
    copies = deepcopy(nn.ModuleList(pipelines)).cpu().requires_grad_(False)
    for module in copies.modules():
        if isinstance(module, LightningModule):
            # The compilers read every property, and this one raises when no trainer is attached.
            module._trainer = SimpleNamespace()  # type: ignore[assignment]
    return list(copies)  # type: ignore[arg-type]


def _write_script(
    exported: Exported, path: Path, levels: list[float]
) -> Callable[[dict[str, Tensor]], Tensor]:
    with path.open("wb") as file:
        torch.jit.save(torch.jit.script(exported), file, {"metadata.json": exported.metadata})
    with path.open("rb") as file:
        module = torch.jit.load(file)

    def run(arguments: dict[str, Tensor]) -> Tensor:
        with torch.jit.optimized_execution(False):
            edges = [module.bands(level=level, **arguments) for level in levels]
            return torch.stack([module(**arguments), *(edge for two in edges for edge in two)], -1)

    return run


def _write_program(
    exported: Exported, path: Path, levels: list[float], names: list[str], example: Example
) -> Callable[[dict[str, Tensor]], Tensor]:
    def positional(arguments: dict[str, Tensor]) -> tuple[Tensor | None, ...]:
        count = max(map(ARGUMENTS.index, names)) + 1
        return tuple(arguments[name] if name in names else None for name in ARGUMENTS[:count])

    # Sizes 0 and 1 would be taken for constants, so the trace uses two rows and extra columns.
    doubled = {name: torch.cat([x, x]) for name, x in example.arguments.items()}
    doubled |= {
        name: torch.cat([x[:, :1], x[:, :1], x], 1) for name, x in doubled.items() if x.dim() > 1
    }
    batch = torch.export.Dim("batch", min=1)
    time = torch.export.Dim("time", min=1)
    shapes = {"y": {1: time}, "past": {1: time}, "future": {1: time + exported.horizon}}
    program = torch.export.export(
        _Traced(exported, levels),
        positional(doubled),
        dynamic_shapes=positional({name: {0: batch} | shapes.get(name, {}) for name in names}),  # type: ignore[misc]
    )
    program.example_inputs = None
    for node in program.graph.nodes:
        node.meta.pop("stack_trace", None)
    with path.open("wb") as file:
        torch.export.save(program, file, extra_files={"metadata.json": exported.metadata})
    with path.open("rb") as file:
        module = torch.export.load(file).module()

    def run(arguments: dict[str, Tensor]) -> Tensor:
        result = module(*positional(arguments))
        if isinstance(result, Tensor):
            return result[..., None]
        return torch.cat([result[0][..., None], torch.stack(result[1:], -1).flatten(2)], -1)

    return run


def _check(result: Tensor, example: Example) -> None:
    history = example.arguments["y"]
    known = history[history.isfinite()]
    tolerance = 1e-6 * known.std(correction=0) + 1e-9 * known.abs().max()
    distance = (result - example.expected).abs().max()
    if not distance <= tolerance:
        raise ExportError(
            f"The exported model's forecast is {distance:.3g} away from the model's own, so nothing "
            "was written. A custom model must be causal, free of randomness, and depend on no more "
            "points than its `memory` says."
        )
