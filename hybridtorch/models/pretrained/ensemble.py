"""The model behind the preset `ensemble`."""

import numpy as np
import torch
from torch import Tensor, nn

from hybridtorch.core.span import Span, TooShortError
from hybridtorch.models.auto.weighted import describe_weights, lead_weights
from hybridtorch.models.base import Model, adopt


class Ensemble(Model):
    """ŷ[t + h] = w[h] trained[t + h] + (1 - w[h]) pretrained[t + h],  with w from validation.

    Its quantiles are those of the pretrained model, moved along with the forecast. If the trained
    model has quantiles too, the two sets are averaged with the same weights.

    Reference:
        Lichtendahl, Grushka-Cockayne & Winkler (2013), Is it better to average probabilities or
        quantiles?
    """

    takes_blocks = True

    def __init__(self, trained: Model, pretrained: Model) -> None:
        super().__init__()
        self.auto, self.chronos = adopt(self, trained), adopt(self, pretrained)
        self.keeps_zero = trained.keeps_zero
        self.weights: Tensor = nn.Buffer(torch.zeros(0, 2))

    def fit(self, span: Span) -> None:
        # The pretrained model first, as it fails at once if its weights are not to be had.
        self.chronos.fit(span)
        try:
            self.weights = lead_weights([self.auto, self.chronos], span)
        except TooShortError:
            self.weights = span.y.new_full((span.horizon, 2), 0.5)
        self.auto.fit(span)
        self.warmup, self.probabilities = self.auto.warmup, self.chronos.probabilities
        own = self.auto.probabilities
        rows = [np.interp(self.probabilities, own, unit) for unit in np.eye(len(own))]
        self.regrid = nn.Buffer(span.y.new_tensor(np.reshape(rows, (-1, len(self.probabilities)))))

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
