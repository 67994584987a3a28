"""Quantiles for a model that gives point forecasts only."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.filters import moving_mean
from hybridtorch.core.part import Unlisted
from hybridtorch.core.random import generator, uniform
from hybridtorch.core.scaling import Scaler
from hybridtorch.core.span import Span
from hybridtorch.pipeline.quantiles.cases import Cases
from hybridtorch.pipeline.quantiles.situation import Situation
from hybridtorch.pipeline.quantiles.stretch import Stretch
from hybridtorch.training.trainer import Adam

PROBABILITIES = [0.005, 0.025, 0.05, *(k / 10 for k in range(1, 10)), 0.95, 0.975, 0.995]
_HIDDEN = 24
_MOST_STEPS = 250
_ORIGINS_A_STEP = 12
_BATCH = 384
_RATE = 0.012
_DECAY = 2.0
_SMOOTHING = 0.04


class ErrorNetwork(Unlisted):
    """The quantiles  q = S⁻¹(S(ŷ) + unit · exp(a(x)) · (e + b(x))),  learnt by the pinball loss.

    S is a `Stretch`, x the `Situation`, and e the quantiles of all errors. One small network for
    all steps gives a and b. It starts from a = b = 0, and trains for longer the more data it has.

    Args:
        actual: [B, R, H], what the forecasts of `cases` should have been.
        weight: [B, R, H], the size of each error as a share of what it would be on new data. It
            is below 1 where the model has seen the target, and 0 for a target to leave out.

    Reference:
        Cannon (2018), Non-crossing nonlinear regression quantiles by monotone composite quantile
        regression neural network.
    """

    def __init__(self, cases: Cases, actual: Tensor, weight: Tensor, span: Span) -> None:
        super().__init__()
        y, forecasts = _common(cases.y, cases.units), _common(cases.forecasts, cases.units)
        actual, used = _common(actual, cases.units), weight > 0
        rounding = 1e-10 * y[cases.known].abs().max().clamp(min=1e-20)
        self.stretch = Stretch(
            y[cases.known], (actual - forecasts)[used].abs().mean().max(rounding)
        )
        self.situation = Situation(self.stretch(y), cases.known, span.cycles, span.frequencies)
        errors = self.stretch.scattered(actual) - self.stretch(forecasts)
        errors = torch.where(used, errors / weight, 0)
        typical = errors.abs().sum((0, 1)) / used.sum((0, 1)).clamp(min=1)
        self.typical = nn.Buffer(typical.clamp(min=1e-3))
        inputs, unit = self._inputs(cases, self.at_origins(cases))
        self.scaler = Scaler()
        self.scaler.fit(inputs[used])
        # The first steps differ most from each other, and are few among those of a long horizon.
        chance = torch.arange(1, used.shape[2] + 1, device=y.device).to(y).rsqrt().expand_as(used)
        steps = min(int(used.any(-1).sum()) // _ORIGINS_A_STEP, _MOST_STEPS)
        self._learn(self._standardised(inputs[used]), (errors / unit)[used], chance[used], steps)

    def _learn(self, x: Tensor, errors: Tensor, chance: Tensor, steps: int) -> None:
        count, width = x.shape
        probabilities = x.new_tensor(PROBABILITIES)
        # The k-th of n errors lies above a new one with the probability k / (n + 1).
        ranks = ((probabilities * (count + 1) - 1) / max(count - 1, 1)).clamp(0, 1)
        self.overall = nn.Buffer(errors.quantile(ranks))
        self.hidden = nn.Buffer(uniform(width, _HIDDEN).to(x) * (3 / width) ** 0.5)
        self.output = nn.Buffer(x.new_zeros(_HIDDEN, 1 + len(PROBABILITIES)))
        self.direct = nn.Buffer(x.new_zeros(width, 1))
        if steps == 0:
            return
        weights = [each.requires_grad_() for each in (self.hidden, self.output, self.direct)]
        optimiser = Adam(weights, _RATE, weight_decay=_DECAY, decoupled_weight_decay=True)
        draws = torch.multinomial(chance.cpu(), steps * _BATCH, True, generator=generator())
        for step, batch in enumerate(draws.to(x.device).view(steps, -1)):
            optimiser.param_groups[0]["lr"] = _RATE * (1 - step / steps)
            with torch.enable_grad():
                quantiles, scale = self._errors(x[batch])
            # The pinball loss's gradient, with its step smoothed, and calm spells counting as much.
            above = (0.5 + (quantiles - errors[batch, None]) / (_SMOOTHING * scale)).clamp(0, 1)
            optimiser.zero_grad()
            quantiles.backward(((above - probabilities) * scale.reciprocal()).detach() / _BATCH)
            optimiser.step()
        for each in weights:
            each.requires_grad_(False).grad = None

    def _standardised(self, inputs: Tensor) -> Tensor:
        return functional.pad(self.scaler(inputs).clamp(-4, 4), [0, 1], value=1.0)

    def _errors(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return the quantiles of the error in its unit, unsorted, and exp(a)."""
        result = functional.silu(x @ self.hidden) @ self.output
        scale = ((result[..., :1] + x @ self.direct) / 2).clamp(-4, 3).exp()
        return scale * (self.overall + result[..., 1:]), scale

    def _inputs(self, cases: Cases, origins: Tensor) -> tuple[Tensor, Tensor]:
        forecasts = self.stretch(_common(cases.forecasts, cases.units))
        return self.situation(origins[..., 2:], forecasts, cases.calendar, cases.rows, self.typical)

    def at_origins(self, cases: Cases) -> Tensor:
        """Return [B, R, D]: the least and the greatest quantile, then the situation."""
        y, marks = _common(cases.y, cases.units), self.stretch.marks
        # An end at which values pile up is a limit, until the series passes it: a farm may grow.
        passed = torch.stack([y < marks[0], y > marks[-1]], -1).to(y.dtype)
        passed = moving_mean(passed, self.situation.window)
        passed = passed.gather(1, cases.rows[..., None].expand(-1, -1, 2)) > 0
        ends = torch.stack([marks[1], marks[-2]])
        far = torch.stack([marks[0] - 1e30, marks[-1] + 1e30])
        limits = torch.where(self.stretch.piled & ~passed, ends, far)
        situation = self.situation.at_origins(self.stretch(y), cases.known, cases.rows)
        return torch.cat([limits, situation], -1)

    def forward(self, cases: Cases, origins: Tensor) -> Tensor:
        """Return the quantiles [B, R, H, K] at `PROBABILITIES`, unsorted."""
        inputs, unit = self._inputs(cases, origins)
        errors = self._errors(self._standardised(inputs))[0] * unit[..., None]
        centre = self.stretch(_common(cases.forecasts, cases.units))
        result = self.stretch.undo(centre[..., None] + errors)
        result = result.maximum(origins[..., None, :1]).minimum(origins[..., None, 1:2])
        zero, size = _frame(cases.units)
        return result * size[:, None, None, None] + zero[:, None, None, None]


def _frame(units: Tensor) -> tuple[Tensor, Tensor]:
    """Return a zero and a size [B] by which the bounds of all series coincide, if they have any."""
    centre, spread, lower, upper = units.unbind(1)
    zero = torch.where(lower.isfinite(), lower, centre)
    return zero, torch.where((upper - lower).isfinite(), upper - lower, spread)


def _common(x: Tensor, units: Tensor) -> Tensor:
    zero, size = _frame(units)
    shape = [-1] + [1] * (x.dim() - 1)
    return (x - zero.view(shape)) / size.view(shape)
