"""A forecaster's options, checked once."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeGuard

import numpy as np
from torch import nn

from hybridtorch import presets
from hybridtorch.core.losses import LOSSES
from hybridtorch.data import limits
from hybridtorch.decomposition import Custom, FrontEnd, LookAhead, front_end
from hybridtorch.errors import ConfigError, DataError, check_choice, check_count, did_you_mean
from hybridtorch.forecaster.tables import is_edge
from hybridtorch.models import Augmented, Decomposed, Model, Transformed
from hybridtorch.models.base import name_of
from hybridtorch.models.containers.transformed import TRANSFORMS
from hybridtorch.training import FineTuning

RESERVED = ("unique_id", "ds", "cutoff", "y")


@dataclass(frozen=True)
class Settings:
    """The arguments of `Forecaster` that a model file keeps, in plain types."""

    horizon: int
    alias: str
    past: list[str]
    future: list[str]
    circular: list[str]
    cycles: list[float] | None
    transform: str | None
    loss: str
    capacity: float | dict[Any, float] | None
    bounds: list[float | None] | None
    pooling: str
    bands: bool
    validation: float
    finetune: FineTuning | None
    protocol: str
    seed: int

    def __post_init__(self) -> None:
        if self.horizon > limits.MAX_HORIZON:
            raise ConfigError(
                f"horizon={self.horizon:,} is past the limit of {limits.MAX_HORIZON:,} steps. "
                "Resample the series to a longer step."
            )
        taken = (*RESERVED, "step")
        if not isinstance(self.alias, str) or self.alias in ("", *taken) or is_edge(self.alias):
            raise ConfigError(
                f"alias must be a column name other than {', '.join(taken)} or a band's edge, "
                f"not {self.alias!r}."
            )
        check_choice("transform", self.transform, [None, *TRANSFORMS])
        check_choice("loss", self.loss, LOSSES)
        check_choice("pooling", self.pooling, ["local", "global"])
        check_choice("protocol", self.protocol, ["causal", "lookahead"])
        if not (is_number(self.validation) and 0 < self.validation <= 0.5):
            raise ConfigError(f"validation must be a share in (0, 0.5], not {self.validation!r}.")
        self._check_columns()

    def _check_columns(self) -> None:
        named = self.past + self.future
        for name in named:
            if named.count(name) > 1:
                raise ConfigError(f"The covariate {name!r} is named twice. Keep one of the two.")
            if name in ("unique_id", "ds") or (name == "y" and name in self.future):
                raise ConfigError(f"{name!r} cannot be that covariate. Name another column.")
        for name in self.circular:
            if name not in named:
                raise ConfigError(f"{name!r} is declared circular: name it in past or future too.")

    def capacity_of(self, series: Any) -> float | None:
        """Return the installed capacity of a series."""
        return capacity_of(self.capacity, series)

    def bounds_of(self, series: Any) -> tuple[float, float]:
        """Return the bounds of a series, infinite where there is none."""
        capacity = self.capacity_of(series)
        lower, upper = self.bounds or ((None, None) if capacity is None else (0.0, capacity))
        # Under a transform y is never negative, and nor are its bands.
        least = 0.0 if self.transform else -math.inf
        return least if lower is None else lower, math.inf if upper is None else upper


def is_number(value: object) -> TypeGuard[float]:
    """Return whether a value is a real number, and not True or False."""
    return isinstance(value, Real) and not isinstance(value, bool)


def _items(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]


def capacity_of(capacity: float | Mapping[Any, float] | None, series: Any) -> float | None:
    """Return the capacity of a series, from one number or from one for each."""
    if not isinstance(capacity, Mapping):
        return capacity
    by_name = {str(key): value for key, value in capacity.items()}
    if str(series) not in by_name:
        raise DataError(f"capacity has no entry {series!r}. {did_you_mean(series, by_name)}")
    return by_name[str(series)]


def checked_capacity(capacity: Any) -> Any:
    """Return a capacity, or a mapping of them, as floats."""
    if hasattr(capacity, "items"):  # a mapping, or a pandas Series
        return {str(series): checked_capacity(value) for series, value in capacity.items()}
    if capacity is not None and not (is_number(capacity) and 0 < capacity < math.inf):
        raise ConfigError(f"capacity must be a positive number in y's units, not {capacity!r}.")
    return None if capacity is None else float(capacity)


def checked_bounds(bounds: Any) -> list[float | None] | None:
    """Return [lower, upper], each a float or None."""
    if bounds is None:
        return None
    edges = _items(bounds)
    if len(edges) == 2 and all(edge is None or is_number(edge) for edge in edges):
        lower, upper = (None if edge is None else float(edge) for edge in edges)
        if (-math.inf if lower is None else lower) < (math.inf if upper is None else upper):
            return [lower, upper]
    raise ConfigError(f"bounds must be (lower, upper), with None for no bound, not {bounds!r}.")


def checked_cycles(cycles: Any) -> list[float] | None:
    """Return periods as floats."""
    if cycles is None:
        return None
    periods = _items(cycles)
    if not all(is_number(period) and 2 <= period < math.inf for period in periods):
        raise ConfigError(f"cycles must be periods of at least 2 steps, such as [24]: {cycles!r}.")
    return [float(period) for period in periods]


def checked_finetune(finetune: Any) -> FineTuning | None:
    """Return the options of fine-tuning, or None for none."""
    if finetune is not None and not isinstance(finetune, bool | FineTuning):
        raise ConfigError(f"finetune must be True, False or a FineTuning, not {finetune!r}.")
    return FineTuning() if finetune is True else finetune or None


def checked_levels(level: float | Sequence[float] | None) -> list[float]:
    """Return the levels of bands in rising order."""
    levels = [] if level is None else _items(level)
    for value in levels:
        if is_number(value) and 0 < value <= 1:
            raise ConfigError(f"level is in percent. By {value:g}, did you mean {100 * value:g}?")
        if not (is_number(value) and 1 < value < 100):
            raise ConfigError(f"level must be percentages below 100, such as [80, 95]: {level!r}.")
    return sorted({float(value) for value in levels})


def column_names(names: str | Sequence[str] | None) -> list[str]:
    """Return one name, or several, as a list."""
    return [] if names is None else list(map(str, _items(names)))


def compose(
    model: str | Model, decomposition: Any, mode: str, transform: str | None, protocol: str
) -> tuple[Model, str]:
    """Return the unfitted model with its front-end and transform, and its default alias."""
    check_choice("decomposition mode", mode, ["components", "inputs"])
    if not isinstance(model, str | Model):
        hint = " Call it, to get one." if callable(model) else ""
        raise ConfigError(f"model must be a preset's name or a Model, not {model!r}.{hint}")
    tree = presets.build(model) if isinstance(model, str) else deepcopy(model)
    alias = name_of(tree)
    split: Any = front_end(decomposition) if isinstance(decomposition, str) else decomposition
    if callable(split) and not isinstance(split, FrontEnd | type):
        split = Custom(split)
    if split is not None:
        tree = Decomposed(split, tree) if mode == "components" else Augmented(split, tree)
    if protocol == "lookahead":
        _let_look_ahead(tree, outermost_only=split is not None)
    return (Transformed(tree, transform) if transform else tree), alias


def _let_look_ahead(tree: nn.Module, outermost_only: bool) -> None:
    holders = [module for module in tree.modules() if isinstance(module, Decomposed | Augmented)]
    if not holders:
        raise ConfigError(
            "protocol=lookahead decomposes the whole series before the split, and this model "
            "decomposes nothing. Add a decomposition, such as decomposition=emd."
        )
    for holder in holders[:1] if outermost_only else holders:
        if not isinstance(holder.front_end, LookAhead):
            holder.front_end = LookAhead(holder.front_end)


def marked_alias(alias: Any, protocol: str) -> Any:
    """Return the forecast's column name, which owns up to look-ahead."""
    leaks = protocol == "lookahead" and isinstance(alias, str)
    return alias.removesuffix("_lookahead") + "_lookahead" if leaks else alias


def checked_seed(seed: Any) -> int:
    """Return the seed as an int that torch accepts."""
    return check_count("seed", seed, 0) % 2**63
