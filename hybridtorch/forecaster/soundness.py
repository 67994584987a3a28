"""Whether the parts of a loaded file fit together, as those of a fitted forecaster do."""

from collections.abc import Hashable
from contextlib import suppress

from torch import nn

from hybridtorch.core.part import Part, is_built_in, own_attributes
from hybridtorch.core.random import seeded
from hybridtorch.errors import HybridTorchError
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.forecaster.state import State
from hybridtorch.frames import Series
from hybridtorch.frames.neighbours import Region
from hybridtorch.process import silenced
from hybridtorch.storage.budget import Budget


def check_state(state: State) -> None:
    """Raise unless each kind of pipeline can forecast, within a budget of time and memory."""
    fits = list(state.fits.values())
    for fit in fits:
        numbers = [*fit.units, *(fit.validation or [])]
        if len(fit.units) != 4 or not all(isinstance(each, int | float) for each in numbers):
            raise ValueError("the units or the scores of a series are not numbers")
        if fit.pipeline.horizon != state.options.horizon:
            raise ValueError("it claims two horizons")
        if not len(fit.history.ds) == len(fit.history.y) == len(fit.history.past):
            raise ValueError("the columns of a history differ in length")
    # Under global pooling a series may be too short to forecast, but not every one.
    longest = {fit.pipeline: fit for fit in sorted(fits, key=lambda fit: len(fit.history))}
    if not longest or any(len(f.history) <= f.pipeline.model.warmup for f in longest.values()):
        raise ValueError("a model claims more history than the file holds")
    with silenced():
        panel = {series.name: series for series in state.series(None)}
    region = Region(list(panel.values()))
    for fit in {hash(_outline(pipeline)): fit for pipeline, fit in longest.items()}.values():
        _try_out(fit, fit.within(region, panel[fit.history.name]))


def _outline(module: nn.Module) -> Hashable:
    """Return what decides the shapes of a forecast. A fleet's models have few outlines."""
    plain = [(k, _counts(v)) for k, v in own_attributes(module).items()]
    tensors = module._parameters | module._buffers
    shapes = [(k, x is not None and (x.dtype, x.shape)) for k, x in tensors.items()]
    children = [(k, _outline(child)) for k, child in module.named_children()]
    return type(module), *plain, *shapes, *children


def _counts(value: object) -> Hashable:
    if isinstance(value, list | tuple):
        return tuple(map(_counts, value))
    return value if isinstance(value, int) else type(value).__name__


def _try_out(fit: SeriesFit, series: Series) -> None:
    pipeline = fit.pipeline
    repr(pipeline.model), pipeline.memory()
    # A user's class may need more rows than it declares. A part that cannot be exported runs code
    # outside torch, which no budget sees and which may take minutes.
    parts = [part for part in pipeline.modules() if isinstance(part, Part)]
    if any(part.export_obstacle or not is_built_in(part) for part in parts):
        return
    rows, horizon = pipeline.model.warmup + 1, pipeline.horizon
    values = 2**25 + 2 * min(horizon, 10_000) ** 2 + 64 * rows * max(rows, horizon)
    series, levels = series.tail(rows), [50.0] * (fit.highest_level() >= 50)
    device = fit.raw(series).y.device
    budget = Budget(calls=300_000 + 1000 * min(horizon + rows, 10_000), values=values)
    with silenced(), suppress(HybridTorchError), seeded(0, pipeline, device), budget:
        fit.forecast(series, [len(series) - 1], levels)
