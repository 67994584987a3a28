"""A combiner trained by gradient descent."""

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import delay, fading_mean
from hybridtorch.core.losses import masked_loss
from hybridtorch.core.scaling import Scaler, reciprocal
from hybridtorch.core.span import Span
from hybridtorch.errors import check_count
from hybridtorch.models.combiners.base import Combiner
from hybridtorch.training.trainer import Adam, quiet_trainer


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
        # The weights add up to 1, so the combined error is the weighted sum of the errors.
        errors = (forecasts - span.target[..., None])[keep] * mask[keep][..., None]
        errors = errors * reciprocal(errors.square().mean().sqrt())
        batch = {"errors": errors, "state": state, "mask": mask[keep], "loss": span.loss}
        with quiet_trainer(span.trainer, errors.device, "combiner", max_epochs=1) as trainer:
            trainer.fit(self, (batch for _ in range(self.iterations)))
        self.trainer = None
        self.to(errors.device).zero_grad()

    def training_step(self, batch: dict, batch_index: int) -> Tensor:
        error = (batch["errors"] * self._weights(batch["state"])).sum(-1)
        # A Gaussian prior on the gate, which the data outweighs as the rows grow in number.
        prior = 4 * self.slopes.square().sum() / batch["mask"].sum()
        return masked_loss(error, batch["mask"], batch["loss"]) + prior

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return Adam(self.parameters(), lr=0.05)

    def _state(self, forecasts: Tensor, y: Tensor) -> Tensor:
        if not self.gate:
            return y[..., None][..., :0]
        rivals = torch.cat([y[..., None], forecasts[:, :, 0]], -1)
        errors = (y[..., None] - delay(rivals, 1, True)).abs()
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
