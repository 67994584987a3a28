"""Quantiles for a model that gives point forecasts only."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.filters import moving_mean
from hybridtorch.core.part import Unlisted
from hybridtorch.core.random import generator, uniform
from hybridtorch.core.rows import spread_out
from hybridtorch.core.scaling import Scaler
from hybridtorch.core.span import Span
from hybridtorch.evaluation.metrics import pinball
from hybridtorch.pipeline.quantiles.cases import Cases
from hybridtorch.pipeline.quantiles.situation import Situation
from hybridtorch.pipeline.quantiles.stretch import Stretch
from hybridtorch.training.trainer import Adam

PROBABILITIES = [0.005, 0.025, 0.05, *(k / 10 for k in range(1, 10)), 0.95, 0.975, 0.995]
_HIDDEN = 16
_MOST_STEPS = 250
_ORIGINS_A_STEP = 12
_BATCH = 192
_FOLDS, _BLOCKS = 3, 12
_FEWEST_STEPS = 10
_MOST_JUDGED = 6000
_RATE = 0.012
_DECAY = 2.0
_SMOOTHING = 0.04


class ErrorNetwork(Unlisted):
    """The quantiles  q = S⁻¹(S(ŷ) + unit · exp(a(x)) · (e + b(x))),  learnt by the pinball loss.

    S is a `Stretch`, x the `Situation`, and e the quantiles of all errors. Three small networks,
    each for all steps, give a and b as their mean. Each leaves out a third of the time, and those
    thirds decide how much of a and b is kept, and set e.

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
        time = used.any(2).any(0).cumsum(0)
        fold = ((time - 1) * _BLOCKS // time[-1] % _FOLDS)[:, None].expand_as(used)[used]
        x, errors = self._standardised(inputs[used]), (errors / unit)[used]
        self.overall: Tensor = nn.Buffer(_overall(errors[:, None]))
        self.hidden = nn.Buffer(
            uniform(_FOLDS, x.shape[1], _HIDDEN).to(x) * (3 / x.shape[1]) ** 0.5
        )
        self.output: Tensor = nn.Buffer(x.new_zeros(_FOLDS, _HIDDEN + 1, 1 + len(PROBABILITIES)))
        self.direct: Tensor = nn.Buffer(x.new_zeros(_FOLDS, x.shape[1], 1))
        if steps >= _FEWEST_STEPS and len(fold.unique()) == _FOLDS:
            self._learn(x, errors, fold, chance[used], steps)
            self._temper(x, errors, fold)

    def _learn(self, x: Tensor, errors: Tensor, fold: Tensor, chance: Tensor, steps: int) -> None:
        """Train each network on the errors outside its own fold."""
        probabilities = x.new_tensor(PROBABILITIES)
        weights = [each.requires_grad_() for each in (self.hidden, self.output, self.direct)]
        optimiser = Adam(weights, _RATE, weight_decay=_DECAY, decoupled_weight_decay=True)
        chances = torch.stack([chance * (fold != own) for own in range(_FOLDS)]).cpu()
        draws = torch.multinomial(chances, steps * _BATCH, True, generator=generator())
        for step, batch in enumerate(draws.to(x.device).split(_BATCH, 1)):
            optimiser.param_groups[0]["lr"] = _RATE * (1 - step / steps)
            with torch.enable_grad():
                quantiles, scale = self._errors(self._answers(x[batch]))
            # The pinball loss's gradient, with its step smoothed, and calm spells counting as much.
            above = 0.5 + (quantiles - errors[batch][..., None]) / (_SMOOTHING * scale)
            optimiser.zero_grad()
            quantiles.backward(((above.clamp(0, 1) - probabilities) / scale).detach() / _BATCH)
            optimiser.step()
        for each in weights:
            each.requires_grad_(False).grad = None

    def _temper(self, x: Tensor, errors: Tensor, fold: Tensor) -> None:
        """Keep the shares of a and b that serve best on the folds that each network did not see."""
        rows = spread_out(torch.ones_like(fold, dtype=torch.bool), _MOST_JUDGED)
        answers = self._answers(x[rows])[fold[rows], torch.arange(len(rows), device=x.device)]
        errors, probabilities = errors[rows], x.new_tensor(PROBABILITIES)

        def tempered(shares: tuple[float, float]) -> tuple[float, Tensor, Tensor]:
            kept = x.new_tensor([shares[0], *[shares[1]] * len(PROBABILITIES)])
            quantiles, scale = self._errors(answers * kept)
            shift = _overall((errors[:, None] - quantiles) / scale)
            return (
                float(pinball(quantiles + scale * shift, errors, probabilities).sum()),
                kept,
                shift,
            )

        tried = map(tempered, [(1, 1), (1, 0.6), (1, 0.3), (1, 0), (0.5, 0.3), (0.5, 0), (0, 0)])
        _, kept, shift = min(tried, key=lambda each: each[0])
        self.output, self.direct = self.output * kept, self.direct * kept[0]
        self.overall = self.overall + shift

    def _standardised(self, inputs: Tensor) -> Tensor:
        return functional.pad(self.scaler(inputs).clamp(-4, 4), [0, 1], value=1.0)

    def _answers(self, x: Tensor) -> Tensor:
        """Return each network's a and b [folds, N, 1 + K], for inputs [N, D] or [folds, N, D]."""
        units = functional.pad(functional.silu(x @ self.hidden), [0, 1], value=1.0)
        result = units @ self.output
        return torch.cat([result[..., :1] + x @ self.direct, result[..., 1:]], -1)

    def _errors(self, answers: Tensor) -> tuple[Tensor, Tensor]:
        """Return the quantiles of the error in its unit, unsorted, and exp(a)."""
        scale = (answers[..., :1] / 2).clamp(-4, 3).exp()
        return scale * (self.overall + answers[..., 1:]), scale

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
        answers = self._answers(self._standardised(inputs).flatten(0, 2)).mean(0)
        errors = self._errors(answers)[0].unflatten(0, unit.shape) * unit[..., None]
        centre = self.stretch(_common(cases.forecasts, cases.units))
        result = self.stretch.undo(centre[..., None] + errors)
        result = result.maximum(origins[..., None, :1]).minimum(origins[..., None, 1:2])
        zero, size = _frame(cases.units)
        return result * size[:, None, None, None] + zero[:, None, None, None]


def _overall(errors: Tensor) -> Tensor:
    """Return the quantiles of errors [N, 1], or each one of its own column of errors [N, K]."""
    count, columns = len(errors), torch.arange(len(PROBABILITIES), device=errors.device)
    ranked = errors.sort(0).values.expand(-1, len(columns))
    # The k-th of n errors lies above a new one with the probability k / (n + 1).
    places = (errors.new_tensor(PROBABILITIES) * (count + 1) - 1).clamp(0, count - 1)
    below, above = (ranked[each.long(), columns] for each in (places.floor(), places.ceil()))
    return torch.lerp(below, above, places.frac())


def _frame(units: Tensor) -> tuple[Tensor, Tensor]:
    """Return a zero and a size [B] by which the bounds of all series coincide, if they have any."""
    centre, spread, lower, upper = units.unbind(1)
    zero = torch.where(lower.isfinite(), lower, centre)
    return zero, torch.where((upper - lower).isfinite(), upper - lower, spread)


def _common(x: Tensor, units: Tensor) -> Tensor:
    zero, size = _frame(units)
    shape = [-1] + [1] * (x.dim() - 1)
    return (x - zero.view(shape)) / size.view(shape)
