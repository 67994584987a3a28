"""Means of models, weighted by lead on a limited number of held-out origins."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from hybridtorch.core.progress import track
from hybridtorch.core.rows import spread_out
from hybridtorch.core.span import Span, TooShortError
from hybridtorch.models.auto.leads import LeadGroups
from hybridtorch.models.auto.novelty import Novelty
from hybridtorch.models.base import Model, adopt, origin_limit

_MOST_FORECASTS, _MOST_ORIGINS, _FEWEST_ROWS = 200_000, 3000, 8
_LEAST_WEIGHT = 0.08
_LEAST_PULL, _PRIOR_ORIGINS = 0.02, 6


class Weighted(Model):
    """ŷ[t + h] = Σ_m w[h, m] member_m[t + h],  for weights that are settled already.

    Where the series is at a level that training never saw, the weight moves to the `refuge`.
    Any other member whose weight is next to nothing is dropped before it is fitted.

    Args:
        weights: [H, M], from `lead_weights`.
        refuge: the name of the member that follows any level.
    """

    def __init__(self, members: Mapping[str, Model], weights: Tensor, refuge: str) -> None:
        super().__init__()
        earned = (weights.amax(0) >= _LEAST_WEIGHT).tolist()
        kept = [place for place, name in enumerate(members) if earned[place] or name == refuge]
        self.names = [list(members)[place] for place in kept]
        self.members = nn.ModuleList(adopt(self, members[name]) for name in self.names)
        self.weights = nn.Buffer(weights[:, kept] / weights[:, kept].sum(1, keepdim=True))
        self.refuge = self.names.index(refuge)

    def fit(self, span: Span) -> None:
        members = self.named_members().values()
        for member in track(members, "Fitting members"):
            member.fit(span)
        self.warmup = max(member.warmup for member in members)
        self.novelty = Novelty(span)
        self.to(span.y)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        each = [member(y, past, future) for member in self.members]
        return self._mix(each, y, torch.arange(y.shape[1], device=y.device))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        each = [member.forecast_at(y, past, future, rows) for member in self.members]  # type: ignore[operator]
        return self._mix(each, y, rows)

    def _mix(self, each: list[Tensor], y: Tensor, rows: Tensor) -> Tensor:
        mean = (torch.stack(each, -1) * self.weights).sum(-1)
        return mean + self.novelty(y, rows) * (each[self.refuge] - mean)

    def memory(self) -> int:
        return max(self.novelty.reach, *(m.memory() for m in self.named_members().values()))

    def named_members(self) -> dict[str, Model]:
        return dict(zip(self.names, self.members, strict=True))  # type: ignore[arg-type]

    def branch_labels(self) -> dict[str, list[str]]:
        return {"members": self.names}

    def extra_repr(self) -> str:
        return describe_weights(self.names, self.weights)


def lead_weights(models: list[Model], span: Span) -> Tensor:
    """Fit the models on the start of the span, and return their weights [H, M] from the rest.

    The weights w ≥ 0, Σ w = 1 minimise the squared error, as a share of the best model's, plus
    λ ‖w‖². That draws them towards equal, the more so the fewer origins there are. Neighbouring
    steps lend each other their evidence.
    """
    head, held_out = span.split()
    try:
        for model in models:
            model.fit(head)
    except TooShortError as error:
        raise error.before_split(span) from None
    scored = span.mask(max(model.warmup for model in models)) & held_out
    most = max(min(_MOST_ORIGINS, _MOST_FORECASTS // span.horizon) // len(span.y), _FEWEST_ROWS)
    if limit := min(filter(None, map(origin_limit, models)), default=0):
        most = max(limit // len(span.y), 1)
    rows = spread_out(scored.any(2).any(0), most)
    if len(rows) == 0:
        return span.y.new_full((span.horizon, len(models)), 1 / len(models))
    with torch.no_grad():
        forecasts = torch.stack([model.forecast_at(*span.inputs, rows) for model in models], -1)
    errors = torch.where(scored[:, rows, :, None], forecasts - span.target[:, rows, :, None], 0)
    if span.loss != "mse":
        errors = errors / errors.abs().mean(3, keepdim=True).sqrt().clamp(min=1e-30)
    pull = _LEAST_PULL + _PRIOR_ORIGINS / int(scored[:, rows].any(2).sum())
    return _convex(errors.double(), pull).to(span.y)


def _convex(errors: Tensor, pull: float) -> Tensor:
    """Return the weights [H, M] for errors [B, R, H, M], which are 0 where they are not known."""
    from scipy.optimize import nnls

    # Each series and each step counts alike, whatever the size of its errors.
    errors = errors / errors.square().mean((1, 3), keepdim=True).sqrt().clamp(min=1e-300)
    groups = LeadGroups(errors.shape[2], errors.device)
    spread, members = groups.interpolation(), errors.shape[3]
    products = torch.einsum("brhm,brhn->hmn", errors, errors)
    identity = torch.eye(members, dtype=errors.dtype, device=errors.device)
    rows = []
    for gram in torch.einsum("gh,hmn->gmn", groups.nearness() @ spread, products):
        best = gram.diagonal().min().maximum(1e-9 * gram.trace()).clamp(min=1e-300)
        root = torch.linalg.cholesky(gram / best + pull * identity).t()
        # The non-negative v that minimises ‖root v‖² + (Σ v - 1)² points the way of the answer.
        system = torch.cat([root, root.new_ones(1, members)]).cpu().numpy()
        direction, _ = nnls(system, [0.0] * members + [1.0])
        rows.append(errors.new_tensor(direction / direction.sum()))
    return spread.t() @ torch.stack(rows)


def describe_weights(names: list[str], weights: Tensor) -> str:
    """Return lines that give the weights [H, M] at the first and the last step."""
    lines = [""]
    for step in sorted({0, len(weights) - 1}):
        pairs = zip(names, weights[step].tolist(), strict=True)
        lines.append(f"step {step + 1}: " + ", ".join(f"{name} {w:.3f}" for name, w in pairs))
    return "\n".join(lines)
