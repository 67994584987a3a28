"""A model with everything around it, from raw values to raw forecasts."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import fill_forward
from hybridtorch.core.inputs import Context, Inputs, inputs_of
from hybridtorch.core.rows import rows_of
from hybridtorch.models import Model
from hybridtorch.models.quantiles.cases import Cases
from hybridtorch.pipeline.availability import at_available_capacity, in_force
from hybridtorch.pipeline.blocks import Blocks
from hybridtorch.pipeline.calendar import Calendar
from hybridtorch.pipeline.covariates import Covariates
from hybridtorch.pipeline.gaps import filled
from hybridtorch.pipeline.quantiles import Calibrator
from hybridtorch.pipeline.raw import Raw, cleaned


class Pipeline(nn.Module):
    """Screening, availability, units and inputs; the model; then bounds, quantiles, availability.

    Attributes:
        calibrator: None if quantiles were not calibrated, and `no_bands` then says why.
        blocks: None unless the model reads weather runs, neighbours or the marks of gaps.
        keeps_zero: whether a shared model's series are left uncentred for the model's sake.
        by_capacity: whether they are then divided by their capacity, and not by their own size.
        fill_period: the cycle that a gap in y follows; 0 to hold the last value.
        notes: what fitting has to report besides the model's tree.
    """

    def __init__(
        self,
        model: Model,
        horizon: int,
        calendar: Calendar,
        past: Sequence[bool],
        future: Sequence[bool],
    ) -> None:
        super().__init__()
        self.model, self.horizon, self.calendar = model, horizon, calendar
        self.past, self.future = Covariates(past), Covariates(future)
        self.blocks: Blocks | None = None
        self.calibrator: Calibrator | None = None
        self.by_capacity = False
        self.no_bands, self.keeps_zero, self.fill_period = "", False, 0
        self.notes: list[str] = []

    def standardise(self, raw: Raw) -> Tensor:
        """Return y in the model's units, with its gaps."""
        return (raw.y - raw.units[:, :1]) / raw.units[:, 1:2]

    def inputs(self, raw: Raw) -> Inputs:
        """Return what the model reads of values that have been cleaned."""
        harmonics, around = self.calendar(raw.start, raw.future.shape[1]), raw.around
        y, past = filled(self.standardise(raw), self.fill_period), self.past(raw.past)
        future = torch.cat([self.future(raw.future), harmonics], -1)
        _, values, marks, theirs, runs, issues, _, _, _, _ = inputs_of(y, past, future).context
        if self.blocks is not None:
            each = self.blocks.neighbours_future(raw.future, around).unbind(2)
            if len(each) > 0:
                theirs = torch.stack([self.future(site) for site in each], 2)
            if self.blocks.neighbours is not None:
                values, usable = self.blocks.neighbours(around["neighbours"], y, around["site"])
                marks = usable.to(y.dtype)
            if self.blocks.runs is not None:
                rows = torch.arange(y.shape[1], device=y.device)
                runs, issues = self.blocks.runs(around["runs"], around["arrived"], rows)
        context = Context(
            raw.y.isfinite().to(y.dtype),
            values,
            marks,
            theirs,
            runs,
            issues,
            around["site"],
            around["static"],
            harmonics.shape[2],
            self.blocks is not None,
        )
        return Inputs(y, past, future, context)

    def restore(self, forecasts: Tensor, raw: Raw) -> Tensor:
        """Map the model's forecasts [B, T, H] to the user's units and bounds."""
        centre, spread, lower, upper = raw.units[:, :, None, None].unbind(1)
        return torch.minimum(torch.maximum(forecasts * spread + centre, lower), upper)

    def cases(self, raw: Raw, future: Tensor, rows: Tensor, outputs: Tensor) -> Cases:
        """Describe the model's outputs from the rows [R] or [B, R] to the calibrator."""
        calendar = future[..., future.shape[2] - 2 * self.calendar.frequencies.shape[0] :]
        points, rows = self.restore(outputs[..., 0], raw), rows.expand(outputs.shape[0], -1)
        centre, spread, _, _ = raw.units[:, :, None, None, None].unbind(1)
        own = outputs[..., 1:] * spread + centre
        return Cases(fill_forward(raw.y), raw.y.isfinite(), calendar, rows, points, own, raw.units)

    def forward(self, raw: Raw, probabilities: list[float], rows: Tensor | None = None) -> Tensor:
        """Return [B, R, H, 1 + Q]: the forecast, then its quantile at each probability.

        `rows` are the origins: by default all. If they are rising and the same for each series,
        [R], the model is asked only for them and for those that the quantiles look back to. They
        may also be each series' own, [B, R].
        """
        y, past, future = cleaned(raw.y, raw.past, raw.future, raw.around, self.horizon)
        return self.forecast(
            Raw(y, past, future, raw.start, raw.units, raw.around), probabilities, rows
        )

    def forecast(self, raw: Raw, probabilities: list[float], rows: Tensor | None = None) -> Tensor:
        """Do the rest of `forward` on values that are clean, and may since have been cut short."""
        x = self.inputs(raw)
        origins = torch.arange(x.y.shape[1], device=x.y.device) if rows is None else rows
        result = self.columns(raw, x, origins, probabilities)
        if "available" not in raw.around:
            return result
        full, steps = raw.around["full"], torch.arange(1, self.horizon + 1, device=origins.device)
        targets = (origins[..., None] + steps).expand(full.shape[0], -1, -1)
        available = in_force(raw.around["available"], full).gather(1, targets.flatten(1))
        return at_available_capacity(result.flatten(1, 2), available, full).view_as(result)

    def columns(self, raw: Raw, x: Inputs, rows: Tensor, probabilities: list[float]) -> Tensor:
        """Return the forecasts with their calibrated quantiles, for the whole plant."""
        # The model is called in one place, since TorchScript copies its graph to each.
        origins, places = rows, rows
        if len(probabilities) > 0:
            if self.calibrator is None:
                raise ValueError("This model has no quantiles.")
            else:  # TorchScript compiles this branch only if there is a calibrator
                origins, places = self.calibrator.origins_for(rows)
        outputs = self.model_outputs(x, origins)
        if self.calibrator is not None:  # noqa: SIM102
            if len(probabilities) > 0:
                cases = self.cases(raw, x.future, origins, outputs)
                points = cases.forecasts.index_select(1, places[:, -1])[..., None]
                return torch.cat([points, self.calibrator(cases, probabilities, places)], -1)
        return self.restore(outputs[..., 0], raw)[..., None]

    def model_outputs(self, x: Inputs, rows: Tensor) -> Tensor:
        """Return the model's outputs from the rows [R] or [B, R]."""
        asked = rows if rows.dim() == 1 else torch.arange(x.y.shape[1], device=rows.device)
        outputs = self.model.outputs_at(x, asked, self.horizon)
        return outputs if rows.dim() == 1 else rows_of(outputs, rows)

    def held_out_count(self) -> int:
        """Return how many errors the quantiles were calibrated on, at the step with fewest."""
        return 0 if self.calibrator is None else self.calibrator.count

    def point_memory(self) -> int:
        """Return how many trailing points determine the last forecast, without its quantiles."""
        own = max(self.model.memory(), self.model.warmup + 1) + 2 * self.fill_period
        return own + (0 if self.blocks is None else self.blocks.terms)

    def memory(self) -> int:
        """Return how many trailing points determine the last row."""
        own = self.point_memory()
        return own if self.calibrator is None else self.calibrator.memory(own)
