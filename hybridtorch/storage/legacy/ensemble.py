"""The model behind the preset `ensemble`."""

import torch
from torch import Tensor

from hybridtorch.models.base import Model
from hybridtorch.storage.legacy.auto.weighted import describe_weights
from hybridtorch.storage.legacy.stored import Stored


class Ensemble(Stored, Model):
    """ŷ[t + h] = w[h] trained[t + h] + (1 - w[h]) pretrained[t + h],  with w from validation.

    Its quantiles are those of the pretrained model, moved along with the forecast. If the trained
    model has quantiles too, the two sets are averaged with the same weights.
    """

    takes_blocks = True

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        each = [model(y, past, future) for model in (self.auto, self.chronos)]
        return (torch.stack(each, -1) * self.weights).sum(-1)

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        each = [model.forecast_at(y, past, future, rows) for model in (self.auto, self.chronos)]
        return (torch.stack(each, -1) * self.weights).sum(-1)

    def quantiles_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        inputs = y, past, future, rows
        theirs = self.chronos.quantiles_at(*inputs)
        if self.auto.probabilities:
            ours = self.auto.quantiles_at(*inputs) @ self.regrid
        else:
            gap = self.auto.forecast_at(*inputs) - self.chronos.forecast_at(*inputs)
            ours = theirs + gap[..., None]
        return theirs.lerp(ours, self.weights[:, :1])

    def memory(self) -> int:
        return max(self.auto.memory(), self.chronos.memory())

    def named_members(self) -> dict[str, Model]:
        return {"auto": self.auto, "chronos": self.chronos}

    def extra_repr(self) -> str:
        return describe_weights(["auto", "chronos"], self.weights) if len(self.weights) else ""
