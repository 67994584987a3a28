"""The learner inside `auto`: a regression and small networks, in units that follow the series."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.random import permutation
from hybridtorch.core.rows import first_needed, row_blocks, rows_at_once
from hybridtorch.core.scaling import moments, reciprocal
from hybridtorch.core.span import Span
from hybridtorch.models.auto.evidence import Evidence
from hybridtorch.models.auto.gates import Gates
from hybridtorch.models.auto.leads import LeadGroups
from hybridtorch.models.auto.regression import Examples, regress
from hybridtorch.models.base import Model

_FEWEST_ROWS, _ROWS_FOR_NETWORKS, _MOST_ROWS = 5, 100, 40_000
_LARGEST_CHANGE = 100
_CLEAR = 0.3
_NEARLY, _MANY_ROWS = 1.04, 2000
_SHARE_APART, _LEAST_SHARE = 0.55, 0.05


class Adaptive(Model):
    """ŷ[t + h] = y[t] + unit[t] (w_h·state[t] + v_h·candidates[t, h] + networks).

    `Evidence` gives the unit, the state and the candidates. As they follow the series' level and
    scale, so does the forecast. Steps beyond the twelfth are learnt in groups, and the
    coefficients are interpolated between them.

    Args:
        anchored: whether it knows where in its recent range the series is, and may return to the
            mean. If not, it reads the latest changes and cycles only, and minimises a robust
            loss, as its unit may be small just before a large change.
        hidden: units in each network.
        restarts: how many networks are averaged; 0 for none.
        forgetful: whether it also forgets an old level within a few dozen points.
    """

    def __init__(
        self, anchored: bool, hidden: int = 32, restarts: int = 6, forgetful: bool = False
    ) -> None:
        super().__init__()
        self.anchored, self.hidden, self.restarts = anchored, hidden, restarts
        self.forgetful, self.wants_calendar = forgetful, True
        self.note = ""

    @torch.no_grad()
    def fit(self, span: Span) -> None:
        self.evidence = Evidence(span, self.anchored, self.forgetful)
        self.warmup = self.evidence.warmup
        span.require(_FEWEST_ROWS, self.warmup)
        groups = LeadGroups(span.horizon, span.y.device)
        examples = self._examples(span, groups)
        inputs = examples.state.shape[1]
        plain = examples.state.new_zeros(inputs + examples.candidates.shape[2])
        plain[: self.evidence.plain] = plain[-1 - self.anchored :] = 1
        loss = span.loss if self.anchored or span.loss == "mae" else "huber"
        weights, simple = regress(examples, loss, groups.nearness(), plain)
        left, plainly = (
            examples.errors(w).abs().sum() / examples.target.abs().sum() for w in (weights, simple)
        )
        unexplained = float(left.square().nan_to_num(1).clamp(max=1))
        self.note = f"{inputs} inputs"
        interpolation = groups.interpolation()
        self.gates: Gates | None = None
        if self.restarts and len(examples.state) >= _ROWS_FOR_NETWORKS:
            # Where the cycles explain little, the networks start from the plain regression, so
            # that their chance errors and those of the full one differ, and average out.
            apart = self.anchored and plainly < _NEARLY * left and len(examples.state) >= _MANY_ROWS
            base = simple if apart else weights
            errors = examples.errors(base)
            if not self.anchored and unexplained < _CLEAR:
                loss = "mae"
            size = errors.square().mean(0).sqrt() if loss == "mse" else errors.abs().mean(0)
            rest = examples._replace(target=errors * reciprocal(size))
            gates = Gates(rest, self.hidden, self.restarts)
            earned = gates.fit(rest, loss, unexplained, span.trainer)
            share = _SHARE_APART if apart else earned
            if share > _LEAST_SHARE:
                self.gates, weights = gates, weights.lerp(base, share)
                self.network_spread = nn.Buffer(share * size[:, None] * interpolation)
                self.note += f", {self.restarts} networks of {self.hidden} units at {share:.2f}"
        by_step = interpolation.t() @ weights
        self.state_weight = nn.Parameter(by_step[:, :inputs].t().contiguous())
        self.candidate_weight = nn.Parameter(by_step[:, inputs:].contiguous())
        self.to(span.y)

    def _examples(self, span: Span, groups: LeadGroups) -> Examples:
        """Draw the training rows, and standardise them."""
        usable = span.usable(self.warmup)
        rows = usable.any(0).nonzero()[:, 0]
        count = max(_MOST_ROWS * len(rows) // int(usable.sum()), 1)
        rows = rows[permutation(len(rows))[:count].to(rows)].sort()[0]
        leads, traces = groups.draw(len(rows)), self.evidence.traces(span.y, span.past)
        observed, blocks, units = functional.pad(span.observed, (0, span.horizon)), [], []
        size = rows_at_once(span.y, 2048)
        for some, ahead in zip(rows.split(size), leads.split(size), strict=True):
            state, candidates, unit = self.evidence(traces, span.future, some, ahead)
            origin = some[:, None]
            known = usable[:, origin] & observed[:, origin + ahead]
            target = (span.target[:, origin, ahead - 1] - span.y[:, origin]) / unit * known
            # After a flat history the unit is next to nothing, and says nothing of the change.
            known = known & (target.abs() < _LARGEST_CHANGE)
            target, kept = target * known, usable[:, some].t()
            units.append(torch.where(kept, unit[..., 0].t(), torch.nan))
            blocks.append(
                [x.transpose(0, 1)[kept].float() for x in (state, candidates, target, known)]
            )
        state, candidates, target, known = (torch.cat(parts) for parts in zip(*blocks, strict=True))
        # A small unit blows a row's errors up, so such a row counts for less.
        unit = torch.cat(units)
        weight = (unit / unit.nanmedian(0).values).clamp(max=1)[~unit.isnan()].square()
        known = known * weight[:, None].float()
        centre, spread = moments(state)
        self.centre, self.state_gain = nn.Buffer(centre), nn.Buffer(_gain(spread))
        self.candidate_gain = nn.Buffer(_gain(candidates.square().mean((0, 1)).sqrt()))
        state = (state - self.centre) * self.state_gain
        return Examples(state, candidates * self.candidate_gain, target, known)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.forecast_at(y, past, future, torch.arange(y.shape[1], device=y.device))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        first, horizon = first_needed(rows, self.evidence.reach), self.state_weight.shape[1]
        y, future = y[:, first:], future[:, first:]
        traces = self.evidence.traces(y, past[:, first:])
        leads = torch.arange(1, horizon + 1, device=y.device)[None]
        blocks: list[Tensor] = []
        for some in row_blocks(rows - first, rows_at_once(y, 131_072 // (horizon + 32))):
            state, candidates, unit = self.evidence(traces, future, some, leads)
            state = (state.to(y.dtype) - self.centre) * self.state_gain
            candidates = candidates.to(y.dtype) * self.candidate_gain
            change = state @ self.state_weight + (candidates * self.candidate_weight).sum(-1)
            if self.gates is not None:
                learnt = self.gates(
                    state.flatten(0, 1), candidates.flatten(0, 1), self.network_spread
                )
                change = change + learnt.view_as(change)
            blocks.append(y[:, some, None] + unit.to(y.dtype) * change)
        return torch.cat(blocks, 1)

    def memory(self) -> int:
        return self.evidence.reach

    def extra_repr(self) -> str:
        notes = ["anchored" if self.anchored else "forgetful" if self.forgetful else "local"]
        if self.note and self.evidence.periods:
            notes.append(f"profiles of period {' and '.join(map(str, self.evidence.periods))}")
        return ", ".join([*notes, self.note] if self.note else notes)


def _gain(spread: Tensor) -> Tensor:
    """Return 1 / spread, and 0 for a column that held nothing but rounding errors."""
    return torch.where(spread > 1e-7, 1 / spread, 0)
