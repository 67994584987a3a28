"""Choosing a model's settings on validation."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from itertools import product
from operator import attrgetter
from typing import Any

from torch import Tensor

from hybridtorch.core.inputs import Inputs
from hybridtorch.core.losses import point_loss
from hybridtorch.core.part import own_attributes
from hybridtorch.core.progress import track
from hybridtorch.core.scaling import reciprocal
from hybridtorch.core.span import Span, TooShortError
from hybridtorch.errors import ConfigError, FitError, check_choice, did_you_mean
from hybridtorch.models.base import Model, fit_model, span_outputs
from hybridtorch.models.containers.base import Wrapper, every_row
from hybridtorch.models.containers.settings import apply_setting


class Select(Wrapper):
    """A model whose settings are chosen on the end of the training span.

    Each candidate is fitted on the start of the span and scored by the span's loss on the rest,
    over all steps. The winner is fitted again on all of it. Candidates for which the span is too
    short do not take part.

    Args:
        model: the model to tune. After `fit`, `self.model` is the winner.
        grid: the values to try, by the dotted path of an attribute of `model`.
        search: "grid" tries every combination. "coordinate" starts in the middle and tries one
            setting's values at a time, so its cost is their sum, not their product.

    Attributes:
        chosen: the winning values.
        trials: every candidate's values, with its validation "loss" in the target's spreads.

    Example:
        >>> from hybridtorch.models import MLP
        >>> model = Select(MLP(), {"lags": [2, 4, 8], "regressor.hidden": [2, 4]})
    """

    def __init__(self, model: Model, grid: Mapping[str, Sequence], search: str = "grid") -> None:
        super().__init__(model)
        check_choice("search", search, ["grid", "coordinate"])
        self.search = search
        self.grid = {path: _values(self.model, path, values) for path, values in grid.items()}
        self.chosen: dict[str, Any] = {}
        self.trials: list[dict[str, Any]] = []

    def learn(self, span: Span, warm: bool) -> None:
        if not warm:
            self._choose(span)
        fit_model(self.model, span, warm)
        self.follow()

    def _choose(self, span: Span) -> None:
        losses: dict[tuple[int, ...], float] = {}
        shortfalls: list[TooShortError] = []
        head, held_out = span.split()

        def best_of(candidates: list[tuple[int, ...]]) -> tuple[int, ...]:
            for places in track([c for c in candidates if c not in losses], "Selecting"):
                try:
                    losses[places] = self._validate(places, head, span, held_out)
                except TooShortError as error:
                    losses[places] = math.inf
                    shortfalls.append(error)
            return min(candidates, key=losses.__getitem__)

        ranges = [range(len(values)) for values in self.grid.values()]
        if self.search == "grid":
            best = best_of(list(product(*ranges)))
        else:
            best = tuple(len(places) // 2 for places in ranges)
            for axis, places in enumerate(ranges):
                best = best_of([(*best[:axis], place, *best[axis + 1 :]) for place in places])
        if losses[best] == math.inf:
            if shortfalls:
                raise min(shortfalls, key=lambda error: error.missing).before_split(span)
            raise FitError("No candidate gave finite forecasts on validation. Try other settings.")
        self.trials = [self._settings(c) | {"loss": x} for c, x in losses.items() if x < math.inf]
        self.chosen = self._settings(best)
        self.model = self._candidate(best)

    def _settings(self, places: tuple[int, ...]) -> dict[str, Any]:
        return {path: self.grid[path][at] for path, at in zip(self.grid, places, strict=True)}

    def _candidate(self, places: tuple[int, ...]) -> Model:
        candidate = deepcopy(self.model)
        for path, value in self._settings(places).items():
            apply_setting(candidate, path, value)
        return candidate

    def _validate(self, places: tuple[int, ...], head: Span, span: Span, held_out: Tensor) -> float:
        candidate = self._candidate(places)
        fit_model(candidate, head)
        mask = span.mask(candidate.warmup) & held_out
        if not mask.any():
            raise TooShortError(int(head.observed.sum()), span.horizon)
        forecasts = span_outputs(candidate, span, every_row(span))[None, ..., 0]
        unit = reciprocal(span.target[span.mask()].std(correction=0))
        weight = mask.to(forecasts)
        loss = float(point_loss(forecasts * unit, span.target * unit, weight, span.gradient_loss))
        return loss if math.isfinite(loss) else math.inf

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        return self.model.outputs_at(x, rows, steps)

    def extra_repr(self) -> str:
        if not self.chosen:
            return ", ".join(f"{path} in {values}" for path, values in self.grid.items())
        chosen = ", ".join(f"{path.split('.')[-1]}={value}" for path, value in self.chosen.items())
        return f"{chosen}; best of {len(self.trials)} on validation"


def _values(model: Model, path: str, values: Sequence) -> list:
    try:
        attrgetter(path)(model)
    except AttributeError:
        known = [
            f"{prefix}.{name}".lstrip(".")
            for prefix, module in model.named_modules()
            for name in own_attributes(module)
        ]
        raise ConfigError(f"There is no setting {path!r}. {did_you_mean(path, known)}") from None
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) == 0:
        raise ConfigError(f"{path} needs a list of values to choose from, not {values!r}.")
    return [value.item() if hasattr(value, "item") else value for value in values]
