"""A model of a series whose changes grow with its level."""

from dataclasses import replace

import torch
from torch import Tensor, nn

from hybridtorch.core.inputs import Inputs, with_series
from hybridtorch.core.periods import whole_periods
from hybridtorch.core.rows import spread_out
from hybridtorch.core.span import Span
from hybridtorch.models.base import Model, Needs, fit_model, span_outputs
from hybridtorch.models.containers.base import Wrapper

_LEAST_GAIN, _MOST_ZEROS = 0.02, 0.02
_ERRORS_TO_SMEAR = 20_000


class Logarithm(Wrapper):
    """A model of  z = asinh(y / knee),  mapped back to y, if the changes of z are the likelier.

    The knee is half the least training value or, if that is 0, half the mean. Above it z is a
    logarithm, and below it z goes on in a straight line, so a price may turn negative later. Under
    the squared loss, the forecast is raised by the mean of exp(error), so that it is a mean of y.

    Reference:
        Burbidge, Magee & Robb (1988), Alternative transformations to handle extreme values of the
        dependent variable. Duan (1983), Smearing estimate.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.taken = False

    def needs(self) -> Needs:
        return super().needs()._replace(keeps_zero=True)

    def learn(self, span: Span, warm: bool) -> None:
        values = span.y[span.usable()]
        if not warm:
            positive = len(values) > 2 and values.min() >= 0 and values.max() > 0
            knee = (values.min() if values.min() > 0 else values.mean()) / 2 if positive else 1.0
            self.knee: Tensor = nn.Buffer(span.y.new_tensor(float(knee)))
            self.taken = bool(positive) and self._is_likelier(span)
            reach = self._forth(torch.stack(values.aminmax())).diff()[0] if self.taken else knee
            self.leap: Tensor = nn.Buffer(span.y.new_tensor(2 * float(reach)))
        if self.taken:
            bounds = tuple(self._forth(span.y.new_tensor(span.bounds)).tolist())
            span = replace(span.with_series(self._forth(span.y)), bounds=bounds)
        fit_model(self.model, span, warm)
        self.follow()
        self.smearing: Tensor = nn.Buffer(span.y.new_zeros(span.horizon))
        if self.taken and span.loss == "mse":
            most = max(_ERRORS_TO_SMEAR // span.horizon // len(span.y), 4)
            rows = spread_out(span.origins(self.warmup).any(0), most)
            mask = span.mask_at(rows, self.warmup)
            errors = span.target[:, rows] - span_outputs(self.model, span, rows)[..., 0]
            errors = errors - (errors * mask).sum((0, 1)) / mask.sum((0, 1)).clamp(min=1)
            growth = torch.where(mask, errors.clamp(max=3).expm1(), 0).sum((0, 1))
            self.smearing.add_((growth / mask.sum((0, 1)).clamp(min=1)).log1p())

    def _is_likelier(self, span: Span) -> bool:
        """Compare the changes of y and z as Laplace noise, each less that of a period before."""
        known = span.usable()
        if (span.y[known] == 0).double().mean() > _MOST_ZEROS:
            return False
        changes = torch.stack([span.y, self._forth(span.y)])
        for lag in [1, *whole_periods(span)[:1]]:
            changes = changes[..., lag:] - changes[..., :-lag]
            known = known[:, lag:] & known[:, :-lag]
        plain, logged = (changes.abs() * known).sum(2).log()
        stretch = (span.y.square() + self.knee**2).log()[:, span.y.shape[1] - known.shape[1] :] / 2
        gains = plain - logged - (stretch * known).sum(1) / known.sum(1)
        return bool(gains[gains.isfinite()].mean() > _LEAST_GAIN)

    def _forth(self, y: Tensor) -> Tensor:
        size = y.abs() / self.knee
        return y.sign() * (size + (size * size + 1).sqrt()).log()  # ONNX has no float64 asinh

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        z = self._forth(x.y) if self.taken else x.y
        outputs = self.model.outputs_at(with_series(x, z), rows, steps)
        if not self.taken:
            return outputs
        outputs = torch.cat([outputs[..., :1] + self.smearing[:steps, None], outputs[..., 1:]], -1)
        now = z.index_select(1, rows)[:, :, None, None]
        # The way back is exponential, so a forecast may not leap far from the last value.
        growth = (now + (outputs - now).maximum(-self.leap).minimum(self.leap)).exp()
        return self.knee / 2 * (growth - 1 / growth)

    def extra_repr(self) -> str:
        return "changes grow with the level" if self.taken else "no transform"
