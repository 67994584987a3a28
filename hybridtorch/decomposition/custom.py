"""A user's own decomposition function, as a front-end."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hybridtorch.core.span import Span
from hybridtorch.decomposition.base import FrontEnd, default_names
from hybridtorch.errors import ConfigError, FitError


class Custom(FrontEnd):
    """Applies a function to each whole series, as it is: audit it to learn whether it leaks.

    `fit` fixes the number of components. If the function later returns more, the slowest are
    merged; if fewer, zeros stand before the last. What the components leave of the series becomes
    a "remainder", before the last one.

    Args:
        function: maps a series [T] to components [K, T] or [T, K], the slowest last. A result [T]
            is one component, the trend. It is given a NumPy array, or a torch tensor if it
            refuses the array in `fit`.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        super().__init__()
        if not callable(function):
            raise ConfigError(
                f"Custom needs a function from a series to its components, not {function!r}."
            )
        self.function, self.tensors = function, False
        self.count, self.remainder, self.time_first = 0, False, False
        remedy = "Write it as a subclass of FrontEnd, in torch"
        self.export_obstacle = f"The Python function {self._name()} cannot be exported. {remedy}."
        self.save_obstacle = (
            f"The Python function {self._name()} cannot be saved. {remedy}, and register the class."
        )

    def _name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def fit(self, span: Span) -> None:
        self.time_first = False
        ends = (span.observed.cumsum(1).argmax(1) + 1).tolist()
        rows = [series[:end] for series, end in zip(span.y, ends, strict=True)]
        self.tensors = self._needs_tensors(rows[0])
        results = [self._components(series, learn_layout=True) for series in rows]
        self.count = max(result.shape[1] for result in results)
        self.remainder = not all(map(_adds_up, results, rows))
        *numbered, trend = default_names(self.count)
        self.names = [*numbered, *["remainder"] * self.remainder, trend]

    def _call(self, series: Tensor, tensors: bool) -> Any:
        own = series.clone()  # the function may write to it
        return self.function(own if tensors else own.detach().cpu().double().numpy())

    def _needs_tensors(self, series: Tensor) -> bool:
        try:
            self._call(series, tensors=False)
        except (TypeError, AttributeError) as refusal:
            try:
                self._call(series, tensors=True)
            except Exception as error:
                raise ConfigError(
                    f"{self._name()} must take one series. Given a NumPy array it raised "
                    f"{refusal!r}, and given a torch tensor {error!r}."
                ) from error
            return True
        return False

    def _components(self, series: Tensor, learn_layout: bool = False) -> Tensor:
        """Return the function's result as [T, K]."""
        result = self._as_tensor(self._call(series, self.tensors), series)
        length, shape = len(series), list(result.shape)
        if shape == [length]:
            result = result[:, None]
        elif len(shape) != 2 or length not in shape or 0 in shape:
            raise ConfigError(
                f"{self._name()} returned the shape {shape} for a series of {length} points. It "
                f"must return components as [K, {length}] or [{length}, K]."
            )
        else:
            time_first = self.time_first if shape[0] == shape[1] else shape[0] == length
            if learn_layout:
                self.time_first = time_first
            result = result if time_first else result.t()
        if not result.isfinite().all():
            row, column = (~result.isfinite()).nonzero()[0].tolist()
            raise ConfigError(
                f"{self._name()} returned {result[row, column].item()} at point {row} of component "
                f"{column + 1}. Components must be finite: fill the start of a rolling window too."
            )
        return result

    def _as_tensor(self, result: Any, series: Tensor) -> Tensor:
        try:
            if isinstance(result, list | tuple) and result and isinstance(result[0], Tensor):
                result = torch.stack(list(result))
            if isinstance(result, Tensor):
                return result.to(series)
            if result is not None:
                return series.new_tensor(np.array(result, dtype=float))
            problem = "it is None"
        except (TypeError, ValueError, RuntimeError) as error:
            problem = str(error)
        raise ConfigError(
            f"{self._name()} must return components of equal length, as an array or a list of "
            f"arrays. Its result is not one: {problem}"
        )

    def forward(self, y: Tensor) -> Tensor:
        if not self.count:
            raise FitError("Custom learns the number of components in `fit`. Call that first.")
        return torch.stack([self._fixed(series) for series in y])

    def _fixed(self, series: Tensor) -> Tensor:
        found = self._components(series)
        kept = min(found.shape[1], self.count) - 1
        fast = torch.nn.functional.pad(found[:, :kept], [0, self.count - 1 - kept])
        rest = (series - fast.sum(1))[:, None]
        if not self.remainder:
            return torch.cat([fast, rest], 1)
        trend = found[:, kept:].sum(1, keepdim=True)
        return torch.cat([fast, rest - trend, trend], 1)

    def whole_series(self, y: Tensor) -> Tensor:
        """Return the same as `forward`: the function always gets the whole series."""
        return self.forward(y)

    def extra_repr(self) -> str:
        return self._name() + (f", {len(self.names)} components" if self.names else "")


def _adds_up(components: Tensor, series: Tensor) -> bool:
    """Whether the sum is the series, to the rounding of float32, which the function may use."""
    return bool((components.sum(1) - series).abs().max() <= 1e-6 * series.abs().max())
