"""The module that an exported file holds: the whole pipeline, with its input checks."""

import json
import math
from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.part import UNBOUNDED
from hybridtorch.pipeline.pipeline import Pipeline
from hybridtorch.pipeline.quantiles import edges_of
from hybridtorch.pipeline.raw import Raw, cleaned
from hybridtorch.pipeline.screening import rough_limits
from hybridtorch.pipeline.window import standard_units, window, windowed

Arguments = dict[str, Tensor]
Runner = Callable[[Arguments], list[Tensor]]
"""Runs a file, and returns what `Traced.outputs` names."""

_WINDOW_WITHOUT_MEMORY = 8192
AROUND = ("runs", "arrived", "neighbours", "neighbours_future")


def history_of(pipeline: Pipeline, static: bool) -> int:
    """Return how many trailing points a file reads. A `torch.export` program needs a limit."""
    unlimited = _WINDOW_WITHOUT_MEMORY if static else UNBOUNDED
    return pipeline.memory() if pipeline.memory() < UNBOUNDED else unlimited


def _fits(x: Tensor, shape: list[int]) -> bool:
    return all([size == -1 or x.shape[dim] == size for dim, size in enumerate(shape)])  # noqa: C419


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
        self.pipeline = pipeline
        self.fewest = pipeline.model.warmup + 1
        self.with_bands = history_of(pipeline, static)
        self.without_bands = min(pipeline.point_memory(), self.with_bands)
        self.too_short = f"y needs at least {self.fewest} points from its first observed one on."

    def forward(
        self,
        y: Tensor,
        time: Tensor,
        past: Tensor,
        future: Tensor,
        units: Tensor,
        around: dict[str, Tensor],
        at: list[float],
    ) -> Tensor:
        size = self.with_bands if len(at) > 0 else self.without_bands
        whole = Raw(y, past, future, self.pipeline.calendar.position(time), units, around)
        raw, rows = self._end(whole, time, size)
        return self.pipeline.forecast(raw, at, rows)[:, 0]

    def _end(self, whole: Raw, time: Tensor, size: int) -> tuple[Raw, Tensor]:
        """Return the last `size` points, and the origin among them."""
        y, past, future, start, units, around = whole
        length = y.shape[1]
        if torch.jit.is_scripting():
            size = min(size, length)
            cut = length - size
            # The usual case: without a gap in the window's first row, slices will do.
            edge = torch.cat([y[:, cut : cut + 1], past[:, cut], future[:, cut]], 1)
            if size >= self.fewest and math.isfinite(float(edge.sum())):
                around = windowed(around, torch.full_like(time, cut), size, self.pipeline.horizon)
                first_step = start - (size - 1)
                raw = Raw(y[:, cut:], past[:, cut:], future[:, cut:], first_step, units, around)
                return raw, torch.full([1], size - 1, dtype=torch.long, device=y.device)
        seen = y.isfinite()
        first = seen.long().argmax(1)
        _require((seen.any(1) & (length - first >= self.fewest)).all(), self.too_short)
        # Rows after a series' last one only repeat it, and a causal model does not look at them.
        begin = first.clamp(min=length - size)
        last = length - 1 - begin
        raw = Raw(
            window(y[..., None], begin, size)[..., 0],
            window(past, begin, size),
            window(future, begin, size + self.pipeline.horizon),
            start - last,
            units,
            windowed(around, begin, size, self.pipeline.horizon),
        )
        # One series has one origin, and then the model need not forecast from the others.
        alone = isinstance(y.shape[0], int) and y.shape[0] == 1
        return raw, last if alone else last[:, None]


class Exported(nn.Module):
    """What an exported file holds. See `Forecaster.export` for its arguments."""

    def __init__(
        self,
        pipelines: Sequence[Pipeline],
        facts: dict[str, Tensor],
        metadata: dict[str, Any],
        static: bool,
    ) -> None:
        super().__init__()
        self.rows = nn.ModuleList(_LastRow(pipeline, static) for pipeline in pipelines)
        units = facts["units"]
        self.units, self.limits = nn.Buffer(units), nn.Buffer(facts["limits"])
        self.site, self.facts = nn.Buffer(facts["site"]), nn.Buffer(facts["static"])
        self.by_capacity = pipelines[0].by_capacity
        self.full = nn.Buffer(units.new_tensor(metadata["full_capacity"]))
        self.has_outages, self.bounded = len(self.full) > 0, bool(units[:, 3].isfinite().all())
        self.screens, self.history = metadata["screen"], metadata["history"] or 0
        self.metadata = json.dumps(metadata)
        self.horizon, self.highest_level = metadata["horizon"], float(metadata["highest_level"])
        least = (100 - self.highest_level) / 200
        self.quantile_range = f"This model has the quantiles from {least:g} to {1 - least:g}."
        if not self.highest_level:
            self.quantile_range = "This model has no quantiles. Fit it with bands=True."
        self.needs_time = "last_time" in metadata["inputs"]
        self.dated = metadata["step_seconds"] is not None
        self.needs_series = "series" in metadata["inputs"]
        self.shared, self.centred = metadata["pooling"] == "global", not metadata["transform"]
        self.keeps_zero = pipelines[0].keeps_zero or not self.centred
        self.takes_root = metadata["transform"] == "sqrt"
        self.around_names = list(AROUND)
        self.around_shapes = [metadata["shapes"].get(name, [0]) for name in AROUND]
        self.past_count, self.future_count = len(metadata["past"]), len(metadata["future"])
        self.past_names, self.future_names = str(metadata["past"]), str(metadata["future"])

    def forward(
        self,
        y: Tensor,
        last_time: Tensor | None = None,
        past: Tensor | None = None,
        future: Tensor | None = None,
        series: Tensor | None = None,
        runs: Tensor | None = None,
        arrived: Tensor | None = None,
        neighbours: Tensor | None = None,
        neighbours_future: Tensor | None = None,
    ) -> Tensor:
        around = [runs, arrived, neighbours, neighbours_future]
        return self.columns(y, last_time, past, future, series, around, [0.0][:0])[..., 0]

    @torch.jit.export
    def bands(
        self,
        y: Tensor,
        level: float,
        last_time: Tensor | None = None,
        past: Tensor | None = None,
        future: Tensor | None = None,
        series: Tensor | None = None,
        runs: Tensor | None = None,
        arrived: Tensor | None = None,
        neighbours: Tensor | None = None,
        neighbours_future: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        if not 1.0 < level <= self.highest_level:
            raise ValueError(
                f"level is in percent. This model's bands reach {self.highest_level}, not {level}."
            )
        around = [runs, arrived, neighbours, neighbours_future]
        columns = self.columns(y, last_time, past, future, series, around, edges_of([level]))
        return columns[..., 1], columns[..., 2]

    @torch.jit.export
    def quantiles(
        self,
        y: Tensor,
        probabilities: list[float],
        last_time: Tensor | None = None,
        past: Tensor | None = None,
        future: Tensor | None = None,
        series: Tensor | None = None,
        runs: Tensor | None = None,
        arrived: Tensor | None = None,
        neighbours: Tensor | None = None,
        neighbours_future: Tensor | None = None,
    ) -> Tensor:
        for each in probabilities:
            if self.highest_level == 0 or not abs(200 * each - 100) <= self.highest_level + 1e-9:
                raise ValueError(self.quantile_range)
        around = [runs, arrived, neighbours, neighbours_future]
        return self.columns(y, last_time, past, future, series, around, probabilities)[..., 1:]

    def columns(
        self,
        y: Tensor,
        last_time: Tensor | None,
        past: Tensor | None,
        future: Tensor | None,
        series: Tensor | None,
        given: list[Tensor | None],
        at: list[float],
    ) -> Tensor:
        if y.dim() != 2 or y.shape[1] == 0 or not y.is_floating_point():
            raise ValueError("y must hold floating-point numbers, in the shape [batch, time].")
        _require(~y.isinf().any(), "y holds an infinite value. Mark a gap with NaN.")
        values, length = y.double(), y.shape[1]
        time = self._each(last_time, y, self.needs_time, "last_time, in Unix seconds,")
        index = self._each(series, y, self.needs_series, "series, a place in the metadata's list,")
        if self.needs_time and self.dated:
            _require(time.abs().max() < 100_000_000_000, "last_time must be in seconds.")
        if series is not None:
            _require(((index >= 0) & (index < len(self.units))).all(), "series is out of range.")
        before = self._columns(past, y, length, self.past_count, "past " + self.past_names)
        name = "future " + self.future_names
        after = self._columns(future, y, length + self.horizon, self.future_count, name)
        if self.future_count > 0:
            _require(after[:, length:].isfinite().all(), "future has gaps within the horizon.")
        around = self._around(given, y)
        unknown = self.shared and series is None
        around["site"], around["static"] = self.site[index], self.facts[index]
        if unknown:
            around["site"], around["static"] = index - 1, around["static"] * math.nan
        if self.has_outages:
            around["available"], after = after[..., -1], after[..., :-1]
            around["full"] = self.full[index][:, None]
            if unknown and not self.bounded:
                most = around["available"][:, :length].nan_to_num().amax(1, keepdim=True)
                around["full"] = most.clamp(min=1e-30)
        if self.screens:
            around["limits"] = self.limits[index]
            if unknown:
                slopeless = functional.pad(around["limits"][:, 1:, :-1], [0, 1])
                around["limits"] = torch.cat([rough_limits(values)[:, None], slopeless], 1)
        last = 0 if torch.jit.is_scripting() else self.history + self.horizon
        values, before, after = cleaned(values, before, after, around, self.horizon, last)
        if self.takes_root:
            _require(~(values < 0).any(), "This model's transform needs non-negative values of y.")
        elif not self.centred:
            _require(~(values <= 0).any(), "This model's transform needs positive values of y.")
        units = self.units[index]
        if unknown and not self.by_capacity:
            units = torch.cat([standard_units(values, not self.keeps_zero), units[:, 2:]], 1)

        result = values.new_zeros([y.shape[0], self.horizon, 1 + len(at)])
        for place, last_row in enumerate(self.rows):
            if self.shared or not self.needs_series:
                result = last_row(values, time, before, after, units, around, at)
            elif torch.jit.is_scripting():
                own = (index == place).nonzero()[:, 0]
                if own.shape[0] > 0:
                    part = {key: x[own] for key, x in around.items()}
                    result[own] = last_row(
                        values[own], time[own], before[own], after[own], units[own], part, at
                    )
            else:
                answer = last_row(values, time, before, after, units, around, at)
                result = torch.where((index == place)[:, None, None], answer, result)
        return result.to(y.dtype)

    def _around(self, given: list[Tensor | None], y: Tensor) -> dict[str, Tensor]:
        around: dict[str, Tensor] = {}
        for place, name in enumerate(self.around_names):
            x, shape = given[place], [y.shape[0]] + self.around_shapes[place]
            if len(shape) > 2:
                if place > 1:
                    shape[1] = y.shape[1] + (self.horizon if place == 3 else 0)
                if x is None or x.dim() != len(shape) or not _fits(x, shape):
                    raise ValueError(
                        f"This model needs {name} in the shape {shape}; -1 is any size."
                    )
                # The caller counts arrivals from the last point, and the pipeline from the first.
                around[name] = x.double() + (y.shape[1] - 1 if name == "arrived" else 0)
        return around

    def _each(self, given: Tensor | None, y: Tensor, needed: bool, name: str) -> Tensor:
        if given is None and not needed:
            return y.new_zeros([y.shape[0]], dtype=torch.long)
        if given is None or given.dim() != 1 or given.shape[0] != y.shape[0]:
            raise ValueError("This model needs " + name + " as an int64 tensor [batch].")
        if given.is_floating_point():
            raise ValueError("This model needs " + name + " as int64, not as floating point.")
        return given.long()

    def _columns(self, given: Tensor | None, y: Tensor, rows: int, count: int, name: str) -> Tensor:
        if given is None and count == 0:
            return y.new_zeros([y.shape[0], rows, 0], dtype=torch.float64)
        if given is None or list(given.shape) != [y.shape[0], rows, count]:
            raise ValueError(
                f"This model needs {name} in the shape [{y.shape[0]}, {rows}, {count}]."
            )
        if count > 0:
            known = given[:, : y.shape[1]].isfinite().any(1).all()
            _require(known, "A column of " + name + " has no values in the history.")
        return given.double()


class Traced(nn.Module):
    """`Exported` with fixed levels and quantiles, since a traced program has one method."""

    def __init__(self, exported: Exported, levels: list[float], quantiles: list[float]) -> None:
        super().__init__()
        self.exported, self.levels, self.quantiles = exported, levels, quantiles
        self.outputs = ["forecast", *["lower", "upper"] * bool(levels)]
        self.outputs += ["quantiles"] * bool(quantiles)

    def forward(
        self,
        y: Tensor,
        last_time: Tensor | None = None,
        past: Tensor | None = None,
        future: Tensor | None = None,
        series: Tensor | None = None,
        runs: Tensor | None = None,
        arrived: Tensor | None = None,
        neighbours: Tensor | None = None,
        neighbours_future: Tensor | None = None,
    ) -> Any:
        around = [runs, arrived, neighbours, neighbours_future]
        at, end = edges_of(self.levels) + self.quantiles, 1 + 2 * len(self.levels)
        columns = self.exported.columns(y, last_time, past, future, series, around, at)
        results = [columns[..., 0]]
        if self.levels:
            results += [columns[..., 1:end:2], columns[..., 2:end:2]]
        if self.quantiles:
            results.append(columns[..., end:])
        return tuple(results) if at else results[0]
