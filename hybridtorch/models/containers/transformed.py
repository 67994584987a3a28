"""A model that works on a variance-stabilised series."""

import torch
from torch import Tensor

from hybridtorch.core.choices import TRANSFORMS
from hybridtorch.core.span import Span
from hybridtorch.errors import DataError, check_choice
from hybridtorch.models.base import Model, adopt


class Transformed(Model):
    """A model of  z = ((y / g)^λ - 1) / λ,  or of log(y / g) at λ = 0, mapped back to y.

    g is the geometric mean of the training span's positive values. A mean of z maps back to
    about the median of y.

    Args:
        transform: "log", "sqrt" for λ = 0.5, or "boxcox" for the λ in [0, 1] of highest
            likelihood. y must be positive, though "sqrt" takes zeros too.

    Reference:
        Box & Cox (1964), An analysis of transformations.
    """

    def __init__(self, model: Model, transform: str = "log") -> None:
        super().__init__()
        check_choice("transform", transform, TRANSFORMS)
        self.model, self.transform = adopt(self, model), transform
        self.power, self.unit = 0.0, 1.0

    def fit(self, span: Span) -> None:
        values = span.y[span.usable()].double()
        root = self.transform == "sqrt"
        if (values < 0 if root else values <= 0).any():
            raise DataError(
                f"The {self.transform} transform needs {'non-negative' if root else 'positive'} "
                f"values, and the series goes down to {values.min():.6g}. Leave the transform "
                "out, or add a constant to the series."
            )
        self.unit = float(values[values > 0].log().mean().nan_to_num().exp())
        self.power = 0.5 * root
        if self.transform == "boxcox":
            self.power = _likeliest_power(values / self.unit)
        self.model.fit(span.with_series(self._stabilise(span.y)))
        self.warmup, self.probabilities = self.model.warmup, list(self.model.probabilities)

    def _stabilise(self, y: Tensor) -> Tensor:
        ratio = (y / self.unit).clamp(min=1e-30)
        return ratio.log() if self.power == 0.0 else (ratio.pow(self.power) - 1) / self.power

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self._restore(self.model(self._stabilise(y), past, future))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        return self._restore(self.model.forecast_at(self._stabilise(y), past, future, rows))

    def quantiles_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        return self._restore(self.model.quantiles_at(self._stabilise(y), past, future, rows))

    def _restore(self, z: Tensor) -> Tensor:
        if self.power == 0.0:
            return self.unit * z.exp()
        return self.unit * (1 + self.power * z).clamp(min=0).pow(1 / self.power)

    def memory(self) -> int:
        return self.model.memory()

    def named_members(self) -> dict[str, Model]:
        return self.model.named_members()

    def extra_repr(self) -> str:
        return f"Box-Cox, λ={self.power:.2f}" if self.transform == "boxcox" else self.transform


def _likeliest_power(values: Tensor) -> float:
    from scipy import optimize, stats

    if torch.allclose(values, values[0]):
        return 1.0
    sample = values.cpu().numpy()
    best = optimize.minimize_scalar(lambda power: -stats.boxcox_llf(power, sample), bounds=(0, 1))
    return round(float(best.x), 2)
