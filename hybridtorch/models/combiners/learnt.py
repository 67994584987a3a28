"""A combiner trained by gradient descent."""

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import delay, fading_mean
from hybridtorch.core.losses import point_loss
from hybridtorch.core.scaling import Scaler, reciprocal
from hybridtorch.core.span import Span
from hybridtorch.errors import check_count
from hybridtorch.models.combiners.base import Combiner
from hybridtorch.models.combiners.learning import train_combiner


class Learnt(Combiner):
    """Softmax weights, trained by a Lightning `Trainer` and open to later fine-tuning.

    w[t, h] = softmax(b[h] + s[t] G[h])

    Args:
        gate: whether the weights depend on the state s[t]: the series' level, its recent
            volatility and each member's recent one-step error. Otherwise G = 0.
        iterations: Adam steps, each on all the out-of-sample forecasts.
    """

    def __init__(self, gate: bool = False, iterations: int = 150) -> None:
        super().__init__()
        self.gate, self.iterations = gate, check_count("iterations", iterations)
        self.recent_steps = 32
        self.state = Scaler()
        self.bias = nn.Parameter(torch.zeros(0, 0))
        self.slopes = nn.Parameter(torch.zeros(0, 0))

    def fit(self, forecasts: Tensor, span: Span, mask: Tensor) -> None:
        keep = mask.any(-1)
        state = self._state(forecasts, span.y)[keep]
        self.state.fit(state)
        self.bias = nn.Parameter(forecasts.new_zeros(forecasts.shape[2:]))
        self.slopes = nn.Parameter(forecasts.new_zeros(state.shape[1], self.bias.numel()))
        forecasts, target, mask = forecasts[keep], span.target[keep], mask[keep]
        unit = reciprocal(
            ((forecasts - target[..., None]) * mask[..., None]).square().mean().sqrt()
        )

        def loss() -> Tensor:
            combined = (forecasts * self._weights(state)).sum(-1)[None]
            # A Gaussian prior on the gate, which the data outweighs as the rows grow in number.
            prior = 4 * self.slopes.square().sum() / mask.sum()
            return (
                point_loss(combined * unit, target * unit, mask.to(unit), span.gradient_loss)
                + prior
            )

        train_combiner(self, loss, self.iterations, 0.05, span)

    def _state(self, forecasts: Tensor, y: Tensor) -> Tensor:
        if not self.gate:
            return y[..., None][..., :0]
        each = torch.cat([y[..., None], forecasts[:, :, 0]], -1)
        errors = (y[..., None] - delay(each, 1, True)).abs()
        return torch.cat([y[..., None], fading_mean(errors, 0.85, self.recent_steps)], -1)

    def _weights(self, state: Tensor) -> Tensor:
        shift = self.state(state).clamp(-5, 5) @ self.slopes
        return (self.bias + shift.unflatten(-1, self.bias.shape)).softmax(-1)

    def forward(self, forecasts: Tensor, y: Tensor) -> Tensor:
        return (forecasts * self._weights(self._state(forecasts, y))).sum(-1)

    def memory(self) -> int:
        return self.recent_steps * self.gate

    def extra_repr(self) -> str:
        kind = "gated; weights in the average state" if self.gate else "fixed weights"
        return kind + (self.describe(self.bias.softmax(-1)) if len(self.bias) else "")
