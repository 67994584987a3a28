"""Quantiles for a model that gives point forecasts only."""

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.filters import moving_mean
from hybridtorch.core.part import Unlisted
from hybridtorch.models.quantiles.cases import Cases
from hybridtorch.storage.legacy.stored import Stored

PROBABILITIES = [0.005, 0.025, 0.05, *(k / 10 for k in range(1, 10)), 0.95, 0.975, 0.995]


class ErrorNetwork(Stored, Unlisted):
    """The quantiles  q = S⁻¹(S(ŷ) + unit · exp(a(x)) · (e + b(x))),  learnt by the pinball loss.

    S is a `Stretch`, x the `Situation`, and e the quantiles of all errors. Three small networks,
    each for all steps, give a and b as their mean. Each leaves out a third of the time, and those
    thirds decide how much of a and b is kept, and set e.
    """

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


def _frame(units: Tensor) -> tuple[Tensor, Tensor]:
    """Return a zero and a size [B] by which the bounds of all series coincide, if they have any."""
    centre, spread, lower, upper = units.unbind(1)
    zero = torch.where(lower.isfinite(), lower, centre)
    return zero, torch.where((upper - lower).isfinite(), upper - lower, spread)


def _common(x: Tensor, units: Tensor) -> Tensor:
    zero, size = _frame(units)
    shape = [-1] + [1] * (x.dim() - 1)
    return (x - zero.view(shape)) / size.view(shape)
