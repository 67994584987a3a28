"""The container that weights the forecasts of several models."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from hybridtorch.core.inputs import Inputs
from hybridtorch.core.progress import track
from hybridtorch.core.rows import spread_out
from hybridtorch.core.span import Span, TooShortError
from hybridtorch.errors import ConfigError, check_choice
from hybridtorch.models.base import Model, fit_model, name_of, origin_limit, span_outputs
from hybridtorch.models.combiners import solved
from hybridtorch.models.combiners.base import Combiner, Mean
from hybridtorch.models.combiners.by_lead import ByLead
from hybridtorch.models.combiners.learnt import Learnt
from hybridtorch.models.containers.base import Container, every_row

COMBINERS: dict[str, Callable[[], Combiner]] = {
    "mean": Mean,
    "least_squares": solved.LeastSquares,
    "nonnegative": solved.NonNegative,
    "convex": solved.Convex,
    "inverse_variance": solved.InverseVariance,
    "dominance": solved.Dominance,
    "learnt": Learnt,
    "gated": lambda: Learnt(gate=True),
    "by_lead": ByLead,
}
_MOST_FORECASTS = 60_000


class Parallel(Container):
    """A weighted sum of forecasts:  ŷ[t + h] = Σ_m w[h, m] member_m[t + h].

    The members are fitted on the start of the span, and the combiner on what they forecast for
    the rest, out of sample. The members are then fitted again on all of it. If any of them has
    quantiles, so has the sum.

    Args:
        members: a list of models, or a dict that names them.
        combiner: a `Combiner`, or one of "mean", "least_squares", "nonnegative", "convex",
            "inverse_variance", "dominance", "learnt", "gated" and "by_lead".
        warm: whether that second fit trains on from the first, which takes far less time.
    """

    with_quantiles: list[int]  # declared, as TorchScript cannot infer the type of an empty list

    def __init__(
        self,
        members: Sequence[Model] | Mapping[str, Model],
        combiner: Combiner | str = "mean",
        warm: bool = False,
    ) -> None:
        super().__init__()
        models = list(members.values() if isinstance(members, Mapping) else members)
        if not models:
            raise ConfigError("Parallel needs at least one member.")
        self.members = nn.ModuleList(self.adopt(model) for model in models)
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
        self.warm, self.with_quantiles = warm, []
        self.regrid: Tensor = nn.Buffer(torch.zeros(0, 0))

    @property
    @torch.jit.unused
    def weights(self) -> Tensor:
        """The combiner's weights [H, M]."""
        return self.combiner.weights  # type: ignore[return-value]

    def learn(self, span: Span, warm: bool) -> None:
        combines = len(self.members) > 1 and self.combiner.needs_validation and not warm
        if combines:
            warm = self._fit_combiner(span) and self.warm
        self._fit_members(span, warm)

    def _fit_members(self, span: Span, warm: bool) -> None:
        members = list(self.named_members().values())
        for member in track(members, "Fitting members"):
            fit_model(member, span, warm)
        self.warmup = max(member.warmup for member in members)
        self.with_quantiles = [at for at, member in enumerate(members) if member.probabilities]
        grids = [members[at].probabilities for at in self.with_quantiles]
        self.probabilities = list(grids[0]) if grids else []
        maps = [_interpolation(grid, self.probabilities) for grid in grids]
        self.regrid = torch.block_diag(*maps).to(span.y) if maps else span.y.new_zeros(0, 0)

    def _fit_combiner(self, span: Span) -> bool:
        """Return whether the members were fitted for it. A short span may leave it at its start."""
        head, held_out = span.split()
        try:
            self._fit_members(head, False)
            rows = self._held_out_rows(span, held_out)
        except TooShortError as error:
            if not self.combiner.optional:
                raise error.before_split(span) from None
            forecasts = span.y.new_zeros(len(span.y), 0, span.horizon, len(self.members))
            none = replace(span, target=forecasts[..., 0])
            self.combiner.fit(forecasts, none, forecasts[..., 0] > 0)
            return False
        mask = span.mask_at(rows, self.warmup) & held_out[:, rows]
        members = self.named_members().values()
        points, offsets = self._split([span_outputs(each, span, rows) for each in members])
        asked = replace(span, y=span.y[:, rows], target=span.target[:, rows])
        self.combiner.fit(points, asked, mask)
        if self.probabilities:
            self.combiner.fit_quantiles(points, offsets, self.probabilities, asked, mask)
        return True

    def _held_out_rows(self, span: Span, held_out: Tensor) -> Tensor:
        """Return the rows to ask the members at: all, unless that is costly and needless."""
        origins = (span.origins(self.warmup) & held_out[..., 0]).any(0)
        most = origin_limit(self) or max(_MOST_FORECASTS // span.horizon, 100)
        rows = spread_out(origins, max(most // len(span.y), 1 if origin_limit(self) else 8))
        if not (span.mask_at(rows, self.warmup) & held_out[:, rows]).any(1).any(0).all():
            raise TooShortError(int(span.observed.sum()), span.horizon)
        cheap = not (origin_limit(self) or self.probabilities) and span.target.numel() < 10**7
        return every_row(span) if self.combiner.memory() or cheap else rows

    def _split(self, each: list[Tensor]) -> tuple[Tensor, Tensor]:
        """Return the points [B, R, H, M], and the offsets of the quantiles [B, R, H, K, J]."""
        points = torch.stack([outputs[..., 0] for outputs in each], -1)
        if self.regrid.shape[0] == 0:
            return points, points[..., None][..., :0]
        offsets = torch.cat([outputs[..., 1:] - outputs[..., :1] for outputs in each], -1)
        return points, (offsets @ self.regrid).unflatten(3, [len(self.with_quantiles), -1]).mT

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        horizon, asked = x.future.shape[1] - x.y.shape[1], rows
        if self.combiner.known_memory() > 0 and len(self.members) > 1:
            asked = torch.arange(x.y.shape[1], device=rows.device)
        each = [member.outputs_at(x, asked, horizon) for member in self.members]  # type: ignore[operator]
        if len(each) == 1:
            return each[0][:, :, :steps]
        if self.regrid.shape[0] == 0:
            each = [outputs[..., :1] for outputs in each]
        points, offsets = self._split(each)
        result = self.combiner(points, x.y.index_select(1, asked))[..., None]
        if self.regrid.shape[0] > 0:
            quantiles = self.combiner.quantiles(points, offsets, result[..., 0])
            result = torch.cat([result, quantiles], -1)
        if self.combiner.known_memory() > 0:
            result = result.index_select(1, rows)
        return result[:, :, :steps]

    def memory(self) -> int:
        return max(m.memory() for m in self.named_members().values()) + self.combiner.memory()

    def named_members(self) -> dict[str, Model]:
        return dict(zip(self.names, self.members, strict=True))  # type: ignore[arg-type]

    def branch_labels(self) -> dict[str, list[str]]:
        return {"members": self.names}


def _interpolation(given: list[float], wanted: list[float]) -> Tensor:
    """Return the map [len(given), len(wanted)] from one set of quantiles to another."""
    return torch.from_numpy(np.stack([np.interp(wanted, given, x) for x in np.eye(len(given))]))
