"""The container that weights the forecasts of several models."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy

import torch
from torch import Tensor, nn

from hybridtorch.core.progress import track
from hybridtorch.core.rows import spread_out
from hybridtorch.core.span import Span, TooShortError
from hybridtorch.errors import ConfigError, check_choice
from hybridtorch.models.base import Model, adopt, name_of, origin_limit
from hybridtorch.models.combiners import solved
from hybridtorch.models.combiners.base import Combiner, Mean
from hybridtorch.models.combiners.learnt import Learnt

COMBINERS: dict[str, Callable[[], Combiner]] = {
    "mean": Mean,
    "least_squares": solved.LeastSquares,
    "nonnegative": solved.NonNegative,
    "convex": solved.Convex,
    "inverse_variance": solved.InverseVariance,
    "dominance": solved.Dominance,
    "learnt": Learnt,
    "gated": lambda: Learnt(gate=True),
}


class Parallel(Model):
    """A weighted sum of forecasts:  ŷ[t + h] = Σ_m w[h, m] member_m[t + h].

    The members are fitted on the start of the span, and the combiner on what they forecast for
    the rest, out of sample. The members are then fitted again on all of it.

    Args:
        members: a list of models, or a dict that names them.
        combiner: a `Combiner`, or one of "mean", "least_squares", "nonnegative", "convex",
            "inverse_variance", "dominance", "learnt" and "gated".
    """

    def __init__(
        self,
        members: Sequence[Model] | Mapping[str, Model],
        combiner: Combiner | str = "mean",
    ) -> None:
        super().__init__()
        models = list(members.values() if isinstance(members, Mapping) else members)
        if not models:
            raise ConfigError("Parallel needs at least one member.")
        self.members = nn.ModuleList(adopt(self, model) for model in models)
        names = list(map(str, members) if isinstance(members, Mapping) else map(name_of, models))
        self.names = [
            name if names.count(name) == 1 else f"{name}{names[: place + 1].count(name)}"
            for place, name in enumerate(names)
        ]
        if not isinstance(combiner, Combiner):
            check_choice("combiner", combiner, COMBINERS)
            combiner = COMBINERS[combiner]()
        self.combiner: Combiner = deepcopy(combiner)
        self.combiner.names = self.names

    def fit(self, span: Span) -> None:
        if self.combiner.needs_validation:
            self._fit_combiner(span)
        self._fit_members(span)

    def _fit_members(self, span: Span) -> None:
        members = self.named_members().values()
        for member in track(members, "Fitting members"):
            member.fit(span)
        self.warmup = max(member.warmup for member in members)

    def _fit_combiner(self, span: Span) -> None:
        head, held_out = span.split()
        try:
            self._fit_members(head)
        except TooShortError as error:
            raise error.before_split(span) from None
        mask = span.mask(self.warmup) & held_out
        if not mask.any(1).any(0).all():
            raise TooShortError(int(span.observed.sum()), span.horizon)
        with torch.no_grad():
            if origin_limit(self) and self.combiner.memory() == 0:
                forecasts, mask = self._sampled(span, mask)
            else:
                forecasts = self._forecasts(*span.inputs)
        self.combiner.fit(forecasts, span, mask)

    def _sampled(self, span: Span, mask: Tensor) -> tuple[Tensor, Tensor]:
        """Return forecasts at as many origins as a costly member allows, and their mask."""
        rows = spread_out(mask.any(2).any(0), max(origin_limit(self) // len(span.y), 1))
        each = [model.forecast_at(*span.inputs, rows) for model in self.named_members().values()]
        forecasts, asked = span.y.new_zeros(*mask.shape, len(each)), torch.zeros_like(mask)
        forecasts[:, rows], asked[:, rows] = torch.stack(each, -1), mask[:, rows]
        return forecasts, asked

    def _forecasts(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return torch.stack([member(y, past, future) for member in self.members], -1)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.combiner(self._forecasts(y, past, future), y)

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        if self.combiner.known_memory() > 0:
            return self.forward(y, past, future).index_select(1, rows)
        each = [member.forecast_at(y, past, future, rows) for member in self.members]  # type: ignore[operator]
        return self.combiner(torch.stack(each, -1), y.index_select(1, rows))

    def memory(self) -> int:
        return max(m.memory() for m in self.named_members().values()) + self.combiner.memory()

    def named_members(self) -> dict[str, Model]:
        return dict(zip(self.names, self.members, strict=True))  # type: ignore[arg-type]

    def branch_labels(self) -> dict[str, list[str]]:
        return {"members": self.names}
