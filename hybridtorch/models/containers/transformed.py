"""A model that works on a variance-stabilised series."""

import torch
from torch import Tensor

from hybridtorch.core.choices import TRANSFORMS
from hybridtorch.core.inputs import Inputs, with_series
from hybridtorch.core.span import Span
from hybridtorch.errors import DataError, check_choice
from hybridtorch.models.base import Model, fit_model
from hybridtorch.models.containers.base import Wrapper


class Transformed(Wrapper):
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
        super().__init__(model)
        check_choice("transform", transform, TRANSFORMS)
        self.transform = transform
        self.power, self.unit = 0.0, 1.0

    def learn(self, span: Span, warm: bool) -> None:
        values = span.y[span.usable()].double()
        root = self.transform == "sqrt"
        if (values < 0 if root else values <= 0).any():
            raise DataError(
                f"The {self.transform} transform needs {'non-negative' if root else 'positive'} "
                f"values, and the series goes down to {values.min():.6g}. Leave the transform "
                "out, or add a constant to the series."
            )
        if not warm:
            self.unit = float(values[values > 0].log().mean().nan_to_num().exp())
            self.power = 0.5 * root
            if self.transform == "boxcox":
                self.power = _likeliest_power(values / self.unit)
        fit_model(self.model, span.with_series(self._stabilise(span.y)), warm)
        self.follow()

    def _stabilise(self, y: Tensor) -> Tensor:
        ratio = (y / self.unit).clamp(min=1e-30)
        return ratio.log() if self.power == 0.0 else (ratio.pow(self.power) - 1) / self.power

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        return self._restore(
            self.model.outputs_at(with_series(x, self._stabilise(x.y)), rows, steps)
        )

    def _restore(self, z: Tensor) -> Tensor:
        if self.power == 0.0:
            return self.unit * z.exp()
        return self.unit * (1 + self.power * z).clamp(min=0).pow(1 / self.power)

    def extra_repr(self) -> str:
        return f"Box-Cox, λ={self.power:.2f}" if self.transform == "boxcox" else self.transform


def _likeliest_power(values: Tensor) -> float:
    from scipy import optimize, stats

    if torch.allclose(values, values[0]):
        return 1.0
    sample = values.cpu().numpy()
    best = optimize.minimize_scalar(lambda power: -stats.boxcox_llf(power, sample), bounds=(0, 1))
    return round(float(best.x), 2)
