"""The distribution of a model's errors, learnt from what makes a forecast more or less certain."""

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import moving_mean
from hybridtorch.core.part import Unlisted
from hybridtorch.core.scaling import Scaler
from hybridtorch.core.span import Span
from hybridtorch.layers import NetworkEnsemble
from hybridtorch.layers.quantile_head import PROBABILITIES, QuantileHead, quantiles_of
from hybridtorch.models.quantiles.cases import Cases
from hybridtorch.models.quantiles.movement import Movement
from hybridtorch.models.quantiles.stretch import Stretch
from hybridtorch.training.rows import Draws, Folds, RowBatch, train_on_rows
from hybridtorch.training.task import PlainTask, Recipe

_HIDDEN, _MEMBERS = 16, 3
_FEWEST_STEPS, _MOST_STEPS, _ORIGINS_A_STEP = 10, 200, 12
_BATCH, _MOST_JUDGED = 192, 3000
_RECIPE = Recipe(epochs=4, learning_rate=0.015, weight_decay=1.0, one_cycle=True)


class ErrorQuantiles(Unlisted):
    """The quantiles  q = S⁻¹(S(ŷ) + unit · networks(x)),  learnt by the pinball loss.

    S is a `Stretch`, and x the series' `Movement`. Three small networks, each for all steps, are
    averaged. Each leaves out a third of the time, and those thirds set the quantiles' level.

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
        self.movement = Movement(self.stretch(y), cases.known, span.cycles, span.frequencies)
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
        time = torch.arange(used.shape[1], device=y.device)[:, None].expand_as(used)[used]
        x, errors = self._standardised(inputs[used]), (errors / unit)[used]
        self.networks = NetworkEnsemble(_HIDDEN, _MEMBERS)
        self.networks.build(0, x.shape[1], 0, QuantileHead(errors), x)
        folds = Folds(time, _MEMBERS, 1 / _MEMBERS, chance=chance[used], blocks=4)
        if steps >= _FEWEST_STEPS and folds.validates:
            self._learn(x.float(), errors.float(), folds, steps, span)

    @torch.no_grad()
    def _learn(self, x: Tensor, errors: Tensor, folds: Folds, steps: int, span: Span) -> None:
        levels = x.new_tensor(PROBABILITIES)

        def batch(rows: Tensor) -> RowBatch:
            target, own = errors[rows][..., None], x[rows][..., None, :]
            inputs = own[..., 0, :0], own, rows[..., 0]
            return RowBatch(inputs, target, torch.ones_like(target), None, levels)

        size, held_out = (
            span.trainer.batch_size or _BATCH,
            batch(folds.held_out_rows(_MOST_JUDGED)[:, None]),
        )
        batches = Draws(lambda: batch(folds.draw(1, size)), steps // _RECIPE.epochs)
        train_on_rows(self.networks, batches, [held_out], _RECIPE, span.trainer, "quantiles")
        held_out = held_out.to(self.typical.dtype)
        quantiles = held_out.outputs_of(PlainTask(self.networks))[..., 1:].flatten(0, -2)
        width = (quantiles[:, -4:-3] - quantiles[:, 3:4]).clamp(min=1e-6)
        misses = (held_out.target.view(-1, 1) - quantiles) / width
        overall = self.networks.head.overall
        overall.add_(quantiles_of(misses) * (overall[-4] - overall[3]))

    def _standardised(self, inputs: Tensor) -> Tensor:
        return self.scaler(inputs).clamp(-4, 4)

    def reach(self) -> int:
        """Return how many trailing points it reads."""
        return self.movement.terms

    def _inputs(self, cases: Cases, origins: Tensor) -> tuple[Tensor, Tensor]:
        forecasts = self.stretch(_common(cases.forecasts, cases.units))
        return self.movement(origins[..., 2:], forecasts, cases.calendar, cases.rows, self.typical)

    def at_origins(self, cases: Cases) -> Tensor:
        """Return [B, R, D]: the least and the greatest quantile, then the movement."""
        y, marks = _common(cases.y, cases.units), self.stretch.marks
        # An end at which values pile up is a limit, until the series passes it: a farm may grow.
        passed = torch.stack([y < marks[0], y > marks[-1]], -1).to(y.dtype)
        passed = moving_mean(passed, self.movement.window)
        passed = passed.gather(1, cases.rows[..., None].expand(-1, -1, 2)) > 0
        ends = torch.stack([marks[1], marks[-2]])
        far = torch.stack([marks[0] - 1e30, marks[-1] + 1e30])
        limits = torch.where(self.stretch.piled & ~passed, ends, far)
        movement = self.movement.at_origins(self.stretch(y), cases.known, cases.rows)
        return torch.cat([limits, movement], -1)

    def forward(self, cases: Cases, origins: Tensor) -> Tensor:
        """Return the quantiles [B, R, H, K] at `PROBABILITIES`, unsorted."""
        inputs, unit = self._inputs(cases, origins)
        x = self._standardised(inputs)
        errors = self.networks(x[:, :, 0, :0], x, cases.rows[:, 0])[..., 1:] * unit[..., None]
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
