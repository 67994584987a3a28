"""One-hidden-layer networks, many restarts in one batched tensor."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core import trainer_options as devices
from hybridtorch.core.losses import masked_loss
from hybridtorch.core.random import uniform
from hybridtorch.core.sizes import check_size
from hybridtorch.errors import ConfigError, check_choice, check_count
from hybridtorch.models.regression.autoregression import Autoregression
from hybridtorch.models.regression.base import Regressor, Rows
from hybridtorch.solvers.levenberg_marquardt import levenberg_marquardt
from hybridtorch.solvers.network_jacobian import NetworkLeastSquares
from hybridtorch.training.running import log_solved
from hybridtorch.training.task import Recipe

_MOST_WEIGHTS_FOR_LM = 3000


class Network(Regressor):
    """The mean of several networks  f(x) = V g(W x + b) + c,  trained from different starts.

    Args:
        hidden: units in the hidden layer.
        restarts: how many networks there are. They train together, as one batch.
        optimizer: "bayesian" (Levenberg-Marquardt with Bayesian regularisation), "lm" (without),
            or "adam" (through a Lightning `Trainer`; each network stops early on a block of the
            rows of its own, and gets its best weights back). By default "bayesian" under the
            squared loss, which is the only one that it can minimise, and "adam" under the others.
        iterations: the most Levenberg-Marquardt steps, or epochs.
        activation: g, "tanh" or, with "adam", "relu".
        learning_rate: the step of "adam".
        weight_decay: the decay of the weights under "adam".
        front: a layer ahead of the network, such as `GaussianMembership`. It needs a method
            `fit(x)`, and maps [..., D] to [..., D'].
        noise: with "adam", the spread of the noise added to the standardised inputs in training.
        stopping: with "adam", "each" or "ensemble". Under "ensemble" the networks stop together,
            where the mean of their held-out losses is least.
    """

    def __init__(
        self,
        hidden: int = 4,
        restarts: int = 5,
        optimizer: str | None = None,
        iterations: int = 100,
        activation: str = "tanh",
        learning_rate: float = 1e-2,
        weight_decay: float = 0.0,
        front: nn.Module | None = None,
        noise: float = 0.0,
        stopping: str = "each",
    ) -> None:
        super().__init__()
        self.hidden, self.restarts = (
            check_count("hidden", hidden),
            check_count("restarts", restarts),
        )
        self.optimizer, self.iterations = optimizer, check_count("iterations", iterations)
        self.activation, self.front = activation, front
        self.learning_rate, self.weight_decay = learning_rate, weight_decay
        self.noise, self.stopping = float(noise), stopping
        self.only = -1  # the one restart that answers, under `single_restart`
        self.training_note = ""
        check_choice("optimizer", optimizer, [None, "bayesian", "lm", "adam"])
        check_choice("activation", activation, ["tanh", "relu"])
        check_choice("stopping", stopping, ["each", "ensemble"])

    def fit(self, rows: Rows) -> None:
        method = self._method(rows)
        if hasattr(self.front, "fit"):
            self.front.fit(rows.x)  # type: ignore[operator, union-attr]
        with torch.no_grad():
            x = rows.x if self.front is None else self.front(rows.x)
        self._check_size(x, rows.target.shape[1], method)
        self._initialise(x, rows.target.shape[1], 1.0 if method != "adam" else 0.0)
        self.refit(rows)

    def refit(self, rows: Rows) -> None:
        method = self._method(rows)
        if method == "adam":
            recipe = Recipe(self.iterations, self.learning_rate, self.weight_decay, patience=8)
            settings = {"members": self.restarts, "noise": self.noise}
            epochs = rows.train(self, recipe, separately=self.stopping == "each", **settings)
            self.training_note = f"Adam, {epochs} epochs"
            return
        with torch.no_grad():
            self._solve(self._fronted(rows.x), rows, bayesian=method == "bayesian")
            if rows.trainer.logger:
                loss = masked_loss(self(rows.x) - rows.target, rows.mask, "mse")
                log_solved(rows.trainer, "network", float(loss))

    def _method(self, rows: Rows) -> str:
        squared = rows.loss == "mse" and rows.objective is None
        method = self.optimizer or ("bayesian" if squared else "adam")
        if method != "adam" and (not squared or self.activation != "tanh"):
            raise ConfigError(
                "Levenberg-Marquardt trains tanh networks under the squared loss alone. For "
                f"loss={rows.objective or rows.loss} and activation={self.activation}, use "
                "optimizer=adam."
            )
        return method

    def member_weights(self) -> list[Tensor]:
        """Return the weights of which each restart has its own; none if they share a front."""
        own: list[Tensor] = list(self.parameters(recurse=False))
        return own if sum(x.requires_grad for x in self.parameters()) == len(own) else []

    def _check_size(self, x: Tensor, outputs: int, method: str) -> None:
        hidden, restarts = check_count("hidden", self.hidden), self.restarts
        weights = (x.shape[1] + 1) * hidden + (hidden + 1) * outputs
        if method != "adam" and weights > _MOST_WEIGHTS_FOR_LM:
            raise ConfigError(
                f"With hidden={hidden} the network has {weights} weights, and Levenberg-Marquardt "
                f"takes up to {_MOST_WEIGHTS_FOR_LM}. Use optimizer=adam, or fewer inputs or "
                "hidden units."
            )
        state = 6 * weights if method == "adam" else 4 * weights**2
        numbers = restarts * (state + len(x) * (2 * hidden + outputs))
        check_size(numbers, x, hidden=hidden, restarts=restarts)

    def _initialise(self, x: Tensor, outputs: int, output_gain: float) -> None:
        def draw(rows: int, columns: int, fan_in: int, gain: float = 1.0) -> nn.Parameter:
            values = uniform(self.restarts, rows, columns)
            return nn.Parameter((values * gain / math.sqrt(max(fan_in, 1))).to(x))

        self.hidden_weight = draw(x.shape[1], self.hidden, x.shape[1])
        self.hidden_bias = draw(1, self.hidden, 1)
        self.output_weight = draw(self.hidden, outputs, self.hidden, output_gain)
        self.output_bias = draw(1, outputs, 1, 0.0)

    @torch.no_grad()
    def _solve(self, x: Tensor, rows: Rows, bayesian: bool) -> None:
        first = torch.cat([self.hidden_weight, self.hidden_bias], 1)
        second = torch.cat([self.output_weight, self.output_bias], 1)
        mask = rows.mask.expand(self.restarts, -1, -1)
        x = x.to(devices.training_type(x.dtype, x.device))
        problem = NetworkLeastSquares(x, rows.target, mask, self.hidden, allow_dual=not bayesian)
        weights = problem.pack(first, second)
        weights, effective = levenberg_marquardt(
            problem, weights, mask.sum((1, 2)), bayesian=bayesian, iterations=self.iterations
        )
        first, second = problem.unpack(weights)
        self.hidden_weight.copy_(first[:, :-1])
        self.hidden_bias.copy_(first[:, -1:])
        self.output_weight.copy_(second[:, :-1])
        self.output_bias.copy_(second[:, -1:])
        self.training_note = "Levenberg-Marquardt" + bayesian * (
            f", {effective.mean():.1f} of {weights.shape[1]} weights effective"
        )

    def activations(self, x: Tensor) -> Tensor:
        """Map inputs [..., D] to the hidden activations [..., R, K] of every restart."""
        weight = self.hidden_weight.transpose(1, 2).flatten(0, 1)
        total = functional.linear(self._fronted(x), weight, self.hidden_bias.flatten())
        return self._activate(total).unflatten(-1, [self.restarts, self.hidden])

    def _fronted(self, x: Tensor) -> Tensor:
        if self.front is not None:
            x = self.front(x)
        return x

    def _activate(self, total: Tensor) -> Tensor:
        return total.tanh() if self.activation == "tanh" else total.relu()

    def each(self, x: Tensor) -> Tensor:
        """Map rows [N, D], or each restart's own [R, N, D], to the outputs [R, N, O]."""
        rows = self._fronted(x).expand(self.restarts, -1, -1)
        hidden = self._activate(torch.baddbmm(self.hidden_bias, rows, self.hidden_weight))
        return torch.baddbmm(self.output_bias, hidden, self.output_weight)

    def forward(self, x: Tensor) -> Tensor:
        if self.only >= 0:
            one = self.only
            hidden = self._activate(
                self._fronted(x) @ self.hidden_weight[one] + self.hidden_bias[one, 0]
            )
            return hidden @ self.output_weight[one] + self.output_bias[one, 0]
        total = self.activations(x).flatten(-2) @ self.output_weight.flatten(0, 1)
        return total / self.restarts + self.output_bias.mean(0)[0]

    def extra_repr(self) -> str:
        if not self.training_note:
            return f"hidden={self.hidden}, restarts={self.restarts}"
        shape = f"{self.hidden_weight.shape[1]}-{self.hidden}-{self.output_weight.shape[2]}"
        return f"{shape}, restarts={self.restarts}, {self.training_note}"


@contextmanager
def single_restart(model: nn.Module, index: int) -> Iterator[None]:
    """Inside the block, every network in `model` answers with its restart `index` alone."""
    networks = [module for module in model.modules() if isinstance(module, Network)]
    for network in networks:
        if not 0 <= index < network.restarts:
            raise ConfigError(f"There is no restart {index}: a network has {network.restarts}.")
    try:
        for network in networks:
            network.only = index
        yield
    finally:
        for network in networks:
            network.only = -1


class MLP(Autoregression):
    """A one-hidden-layer network on the latest values and the covariates.

    ŷ[t + 1] = c + Σ_j v_j tanh(b_j + Σ_i w_ij y[t + 1 - i])

    `lags`, `strategy`, `past_lags` and `relative` are those of `Autoregression`. `hidden` and
    the remaining arguments are those of `Network`.

    Reference:
        Zhang (2003), Time series forecasting using a hybrid ARIMA and neural network model.
    """

    def __init__(
        self,
        lags: int = 4,
        hidden: int = 4,
        strategy: str = "direct",
        past_lags: int = 1,
        relative: bool = False,
        **network: Any,
    ) -> None:
        super().__init__(Network(hidden, **network), lags, strategy, past_lags, relative)
