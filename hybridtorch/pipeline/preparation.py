"""How a model's inputs were prepared, so that they can be prepared alike for the same weights."""

import json
import math
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from hybridtorch.errors import ConfigError
from hybridtorch.models import Model
from hybridtorch.options import Options

SHAPING = ("horizon", "past", "future", "runs", "circular", "neighbours", "pooling")
"""The options that decide what a model's inputs are."""
CARRIED = ("run_delay", "capacity", "bounds", "available", "loss")
"""Others that a forecaster takes over from the model's training, unless it is given its own."""


@dataclass(frozen=True)
class Preparation:
    """What `Model.preparation_record` holds. The defaults are those of a `Span` of raw values.

    Attributes:
        calendar, pipeline: attributes of those two modules.
        step: that of the data.
        sites, static: as in a `Layout`.
        scales, neighbours: by series, its centre and spread, and the names of its neighbours.
        until: the Unix time, or the number, of the last row that the model has learnt from.
    """

    options: dict[str, Any] = field(default_factory=dict)
    calendar: dict[str, Any] = field(default_factory=dict)
    pipeline: dict[str, Any] = field(default_factory=dict)
    step: str = ""
    sites: list[str] = field(default_factory=list)
    static: list[str] = field(default_factory=list)
    scales: dict[str, list[float]] = field(default_factory=dict)
    neighbours: dict[str, list[list[str]] | None] = field(default_factory=dict)
    until: float = -math.inf

    @classmethod
    def of(cls, model: Model) -> Self:
        """Return what a model remembers."""
        return cls(**json.loads(model.preparation_record or "{}"))

    def note_on(self, model: Model) -> None:
        """Have a model remember it."""
        model.preparation_record = json.dumps(asdict(self))

    def adopted_by(self, options: Options) -> Options:
        """Return the options with those that the model was trained with. They must not differ."""
        usual, changes = Options(), {}
        for name, value in self.options.items():
            given = getattr(options, name)
            if name == "future" and set(given) == {*value, *self.options["runs"]}:
                given = value
            if given == getattr(usual, name) or given == value:
                changes[name] = value
            elif name in SHAPING:
                raise ConfigError(
                    f"The model was trained with {name}={value!r}, and the forecaster has "
                    f"{name}={given!r}. Leave that option out, or fit the model anew."
                )
        return options.changed(**changes)
