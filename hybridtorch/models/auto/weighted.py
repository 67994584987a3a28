"""Means of models, weighted by lead on a limited number of held-out origins."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from hybridtorch.core.progress import track
from hybridtorch.core.rows import spread_out
from hybridtorch.core.span import Span, TooShortError
from hybridtorch.models.auto.carried import Carried
from hybridtorch.models.auto.fallback import Fallback
from hybridtorch.models.auto.leads import LeadGroups
from hybridtorch.models.auto.novelty import Novelty
from hybridtorch.models.base import Model, adopt, origin_limit

_MOST_FORECASTS, _MOST_ORIGINS, _FEWEST_ROWS = 200_000, 3000, 8
_LEAST_WEIGHT = 0.08
_ORIGINS_FOR_SIZE = 400
_LEAST_PULL, _PRIOR_ORIGINS, _PRIOR_STRETCHES = 0.02, 6, 25
_FAR_STEP, _FAR_FAVOUR = 24, 2.5


class Weighted(Model):
    """ŷ[t + h] = Σ_m w[h, m] member_m[t + h],  for weights that are settled already.

    When the series changes its level or scale, `Fallback` moves the weight to the `refuges`, or to
    the last value with the cycle's usual change. Any other member whose weight is next to nothing
    is dropped before it is fitted.

    Args:
        weights: [H] for each member, from `lead_weights`. One that is left out has none.
        refuges: the names of the members that follow any level.
        period: of the series' shortest cycle, or 0.
    """

    def __init__(
        self,
        members: Mapping[str, Model],
        weights: Mapping[str, Tensor],
        refuges: list[str],
        period: int,
    ) -> None:
        super().__init__()
        earned = [name for name, weight in weights.items() if weight.max() >= _LEAST_WEIGHT]
        self.names = [name for name in members if name in earned + refuges]
        self.members = nn.ModuleList(adopt(self, members[name]) for name in self.names)
        none = torch.zeros_like(weights[earned[0]])
        kept = torch.stack([weights.get(name, none) for name in self.names], 1)
        self.weights = nn.Buffer(kept / kept.sum(1, keepdim=True))
        self.refuges, self.period = [self.names.index(name) for name in refuges], period

    def fit(self, span: Span) -> None:
        members = self.named_members().values()
        for member in track(members, "Fitting members"):
            member.fit(span)
        self.warmup = max(member.warmup for member in members)
        self.to(span.y)
        most = max(_ORIGINS_FOR_SIZE // len(span.y), _FEWEST_ROWS)
        rows = spread_out(span.usable(self.warmup).any(0), most)
        with torch.no_grad():
            usual = self._mean([member.forecast_at(*span.inputs, rows) for member in members])
        errors = (usual - span.target[:, rows]).where(span.mask(self.warmup)[:, rows], torch.nan)
        self.fallback = Fallback(span, errors.flatten(0, 1))
        self.novelty, self.carried = Novelty(span), Carried(span, self.period)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        rows = torch.arange(y.shape[1], device=y.device)
        each = [member(y, past, future) for member in self.members]
        return self._mix(each, y, rows, self.fallback.earlier(rows))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        origins, places = self.fallback.origins_for(rows, y.shape[1])
        each = [member.forecast_at(y, past, future, origins) for member in self.members]  # type: ignore[operator]
        return self._mix(each, y, origins, places)

    def _mean(self, each: list[Tensor]) -> Tensor:
        return (torch.stack(each, -1) * self.weights).sum(-1)

    def _mix(self, each: list[Tensor], y: Tensor, origins: Tensor, places: Tensor) -> Tensor:
        """Combine the members' forecasts from `origins` at the first column of `places`."""
        options = [self._mean(each)] + [each[place] for place in self.refuges]
        watched, own = self.fallback.watched, places[:, 0]
        early = [option[..., :watched] for option in options]
        early.append(self.carried(y, origins, watched))
        novelty = self.novelty(y, origins[own])
        shares = self.fallback(y[:, origins], torch.stack(early, -1), places, novelty)
        whole = [option[:, own] for option in options]
        whole.append(self.carried(y, origins[own], self.weights.shape[0]))
        return (torch.stack(whole, -1) * shares[:, :, None]).sum(-1)

    def memory(self) -> int:
        reaches = [self.carried.reach, *(m.memory() for m in self.named_members().values())]
        return max(self.novelty.reach, max(reaches) + self.fallback.reach - 1)

    def named_members(self) -> dict[str, Model]:
        return dict(zip(self.names, self.members, strict=True))  # type: ignore[arg-type]

    def branch_labels(self) -> dict[str, list[str]]:
        return {"members": self.names}

    def extra_repr(self) -> str:
        return describe_weights(self.names, self.weights)


def lead_weights(models: list[Model], span: Span, steady: int | None = None) -> Tensor:
    """Fit the models on the start of the span, and return their weights [H, M] from the rest.

    The weights w ≥ 0, Σ w = 1 minimise the squared error, as a share of the best model's, plus
    λ ‖w‖². That draws them towards equal, the more so the fewer errors are independent: h steps
    ahead, only one origin in h is. Neighbouring steps lend each other their evidence.

    Args:
        steady: the place of a model with few chance errors. Far ahead, the weights are drawn
            towards giving it 2.5 times the share of any other.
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
    steps = torch.arange(1, span.horizon + 1, device=errors.device).double()
    sampled, origins = int(scored[:, rows].any(2).sum()), int(scored.any(2).sum())
    pull = _LEAST_PULL + _PRIOR_ORIGINS / sampled + _PRIOR_STRETCHES * steps / origins
    shares = steps.new_ones(span.horizon, len(models))
    if steady is not None:
        shares[:, steady] = _FAR_FAVOUR ** (steps / _FAR_STEP).clamp(max=1)
    return _convex(errors.double(), pull[:, None] / shares).to(span.y)


def _convex(errors: Tensor, pull: Tensor) -> Tensor:
    """Return the weights [H, M] for errors [B, R, H, M], 0 where not known, and λ [H, M]."""
    from scipy.optimize import nnls

    # Each series and each step counts alike, whatever the size of its best model's errors.
    sizes = errors.square().mean(1, keepdim=True).sqrt()
    least = sizes.amin(3, keepdim=True).maximum(1e-3 * sizes.amax(3, keepdim=True))
    errors = errors / least.clamp(min=1e-300)
    groups = LeadGroups(errors.shape[2], errors.device)
    spread, members = groups.interpolation(), errors.shape[3]
    products = torch.einsum("brhm,brhn->hmn", errors, errors)
    pulls = spread @ pull / spread.sum(1, keepdim=True)
    rows = []
    grams = torch.einsum("gh,hmn->gmn", groups.nearness() @ spread, products)
    for gram, ridge in zip(grams, pulls.diag_embed(), strict=True):
        best = gram.diagonal().min().maximum(1e-9 * gram.trace()).clamp(min=1e-300)
        root = torch.linalg.cholesky(gram / best + ridge).t()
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
