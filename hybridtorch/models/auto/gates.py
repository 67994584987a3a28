"""Small networks that decide, from the state at an origin, how far to trust each candidate."""

import math

import torch
from lightning import LightningModule
from torch import Tensor, nn

from hybridtorch.core.devices import TrainerOptions
from hybridtorch.core.losses import pointwise_loss, reweighting
from hybridtorch.core.part import Unlisted
from hybridtorch.core.random import generator, uniform
from hybridtorch.core.sizes import check_size
from hybridtorch.models.auto.regression import Examples
from hybridtorch.models.regression.network import SoftClip
from hybridtorch.training.trainer import Adam, quiet_trainer

_KNOTS = 3
_BATCH_SIZE = 384
_EPOCHS = 4
_FEWEST_STEPS, _MOST_STEPS = 20, 800
_ROWS_A_STEP = 50
_LEARNING_RATE, _DEEP_LEARNING_RATE, _WEIGHT_DECAY = 0.015, 0.003, 0.1
_NOISE = 0.55
_NOISE_ROWS = 2048
_CLEAREST = 0.1
_CHECKED_ROWS = 6000
_GAIN_OF_AVERAGING = 1.5  # the mean of the networks is less noisy than the one that is checked


class Gates(Unlisted):
    """The mean of several networks  f[g] = a_g(x) + Σ_k b_gk(x) candidate[g, k].

    a and b come from one layer of ReLUs on the state x, or two if `deep`. b is piecewise linear in
    the group g.
    """

    def __init__(self, examples: Examples, hidden: int, restarts: int, deep: bool = False) -> None:
        super().__init__()
        like, inputs = examples.state, examples.state.shape[1]
        per_unit = 4 * (inputs + deep * hidden) + 2 * _CHECKED_ROWS
        check_size(restarts * hidden * per_unit, like, hidden=hidden, restarts=restarts)
        self.groups, candidates = examples.candidates.shape[1:]
        knots = torch.arange(min(_KNOTS, self.groups), device=like.device)
        places = torch.linspace(0, len(knots) - 1, self.groups, device=like.device)
        self.basis = nn.Buffer((1 - (places - knots[:, None]).abs()).clamp(min=0))
        self.clip = SoftClip()
        outputs = self.groups + len(knots) * candidates
        self.hidden_weight = nn.Parameter(uniform(restarts, inputs, hidden).to(like) / inputs**0.5)
        self.hidden_bias = nn.Parameter(uniform(restarts, 1, hidden).to(like))
        middle = uniform(restarts, hidden * deep, hidden).to(like) / hidden**0.5
        self.deep, self.middle_weight = deep, nn.Parameter(middle)
        self.output_weight = nn.Parameter(like.new_zeros(restarts, hidden, outputs))
        self.output_bias = nn.Parameter(like.new_zeros(restarts, 1, outputs))

    def fit(
        self, examples: Examples, loss: str, unexplained: float, options: TrainerOptions
    ) -> float:
        """Train, and return the share of their output that held-out rows bear out.

        Where a linear model leaves most of the change `unexplained`, as in wind, what is left is
        mostly chance. So the networks then get fewer steps, noisier inputs and weaker gates.
        """
        rows = len(examples.state)
        size = min(_BATCH_SIZE, math.ceil(rows / 4))
        steps = _EPOCHS / max(unexplained, _CLEAREST) * rows / size
        steps = round(min(max(steps, _FEWEST_STEPS), max(_MOST_STEPS, rows // _ROWS_A_STEP)))
        self.basis.mul_(1 - unexplained)
        task = _Task(self, examples, loss, _NOISE * unexplained**0.5, steps)
        batches = torch.randint(rows, (steps, size), generator=generator(), device="cpu")
        device = examples.state.device
        with quiet_trainer(options, device, "network", max_epochs=1) as trainer:
            trainer.fit(task, iter(batches))
        task.trainer = None
        self.to(device).zero_grad()
        return task.to(device).earned_share()

    def each(self, clipped: Tensor) -> Tensor:
        """Map rows [N, D] to the coefficients [restarts, N, O] of every network."""
        rows = clipped.expand(self.hidden_weight.shape[0], -1, -1)
        hidden = torch.baddbmm(self.hidden_bias, rows, self.hidden_weight).relu()
        if self.deep:
            hidden = (hidden @ self.middle_weight).relu()
        return torch.baddbmm(self.output_bias, hidden, self.output_weight)

    def forward(self, state: Tensor, candidates: Tensor, spread: Tensor) -> Tensor:
        """Map the state [N, D] and candidates [N, H, K] to [N, H], with `spread` [G, H]."""
        coefficients = self.each(self.clip(state)).mean(0)
        gates = coefficients[:, self.groups :].unflatten(1, [self.basis.shape[0], -1])
        weights = (self.basis @ spread).t() @ gates
        return coefficients[:, : self.groups] @ spread + (weights * candidates).sum(-1)


class _Task(LightningModule):
    """A fixed number of steps, over the second half of which the learning rate falls to 0."""

    def __init__(
        self, gates: Gates, examples: Examples, loss: str, noise: float, steps: int
    ) -> None:
        super().__init__()
        self.gates, self.loss, self.steps = gates, loss, steps
        self.examples = examples._replace(state=gates.clip(examples.state))
        self.gated = gates.output_bias.shape[2] - gates.groups
        # Each network leaves out two stretches of the rows, a sixth of them at most.
        rows, restarts, device = len(examples.state), len(gates.output_bias), examples.state.device
        folds = max(restarts, 6)
        fold = torch.arange(rows - 1, -1, -1, device=device) * 2 * folds // rows % folds
        self.learns = (fold != torch.arange(restarts, device=device)[:, None]).float()[..., None]
        # Drawing fresh noise would cost as much as the step itself.
        shape = (_NOISE_ROWS + _BATCH_SIZE, examples.state.shape[1])
        self.noise = noise * torch.randn(shape, generator=generator(), device="cpu").to(
            examples.state
        )

    def configure_optimizers(self) -> torch.optim.Optimizer:
        self.adam = Adam(
            self.gates.parameters(),
            betas=(0.9, 0.99),
            weight_decay=_WEIGHT_DECAY,
            decoupled_weight_decay=True,
            fused=True,
        )
        return self.adam

    def training_step(self, rows: Tensor, step: int) -> Tensor:
        pace = min((step + 1) / 10, 1, 2 * (1 - step / self.steps))
        self.adam.param_groups[0]["lr"] = pace * (
            _DEEP_LEARNING_RATE if self.gates.deep else _LEARNING_RATE
        )
        state, candidates, target, known = (x.index_select(0, rows) for x in self.examples)
        noise = self.noise.narrow(0, 101 * step % _NOISE_ROWS, len(rows))
        errors = self._outputs(state + noise, candidates) - target
        loss = (pointwise_loss(errors, self.loss) * (known * self.learns[:, rows])).mean()
        if self.logger is not None:
            self.log("train_loss", loss, batch_size=len(rows))
        return loss

    def _outputs(self, state: Tensor, candidates: Tensor) -> Tensor:
        """Return what each network gives, [restarts, N, G]."""
        direct, gates = self.gates.each(state).split([self.gates.groups, self.gated], -1)
        terms = (self.gates.basis[:, None] * candidates.mT[:, None]).flatten(1, 2)
        return direct + (gates.transpose(0, 1) @ terms).transpose(0, 1)

    @torch.no_grad()
    def earned_share(self) -> float:
        """Regress the target on the outputs of the networks that did not learn from it."""
        stride = math.ceil(len(self.examples.state) / _CHECKED_ROWS)
        state, candidates, target, known = (x[::stride] for x in self.examples)
        output = (self._outputs(state, candidates) * (1 - self.learns[:, ::stride])).sum(0) * known
        weight = reweighting((target - output / 2).abs().clamp(min=0.5), self.loss)
        slope = (weight * output * target).sum() / (weight * output * output).sum()
        return float((_GAIN_OF_AVERAGING * slope).nan_to_num().clamp(0, 1))
