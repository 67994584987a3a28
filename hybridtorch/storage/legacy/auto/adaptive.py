"""The learner inside `auto`: a regression and small networks, in units that follow the series."""

import torch
from torch import Tensor

from hybridtorch.core.rows import first_needed, row_blocks, rows_at_once
from hybridtorch.models.base import Model
from hybridtorch.storage.legacy.stored import Stored


class Adaptive(Stored, Model):
    """ŷ[t + h] = y[t] + unit[t] (w_h·state[t] + v_h·candidates[t, h] + networks).

    `Evidence` gives the unit, the state and the candidates. As they follow the series' level and
    scale, so does the forecast. Steps beyond the twelfth are learnt in groups, and the
    coefficients are interpolated between them.
    """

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
