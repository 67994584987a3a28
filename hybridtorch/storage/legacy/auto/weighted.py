"""Means of models, weighted by lead on a limited number of held-out origins."""

import torch
from torch import Tensor

from hybridtorch.models.base import Model
from hybridtorch.storage.legacy.stored import Stored


class Weighted(Stored, Model):
    """ŷ[t + h] = Σ_m w[h, m] member_m[t + h],  for weights that are settled already.

    When the series changes its level or scale, `Fallback` moves the weight to the `refuges`, or to
    the last value with the cycle's usual change. Any other member whose weight is next to nothing
    is dropped before it is fitted.
    """

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        rows = torch.arange(y.shape[1], device=y.device)
        each = [member(y, past, future) for member in self.members]
        return self._mix(each, y, rows, self.fallback.earlier(rows))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        origins, places = self.fallback.origins_for(rows, y.shape[1])
        each = [member.forecast_at(y, past, future, origins) for member in self.members]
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
        return dict(zip(self.names, self.members, strict=True))

    def branch_labels(self) -> dict[str, list[str]]:
        return {"members": self.names}

    def extra_repr(self) -> str:
        return describe_weights(self.names, self.weights)


def describe_weights(names: list[str], weights: Tensor) -> str:
    """Return lines that give the weights [H, M] at the first and the last step."""
    lines = [""]
    for step in sorted({0, len(weights) - 1}):
        pairs = zip(names, weights[step].tolist(), strict=True)
        lines.append(f"step {step + 1}: " + ", ".join(f"{name} {w:.3f}" for name, w in pairs))
    return "\n".join(lines)
