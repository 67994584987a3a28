"""Containers that give any model the use of weather forecasts and of neighbouring series."""

from hybridtorch.core.span import Span
from hybridtorch.models.base import Model
from hybridtorch.models.weather.container import Weather
from hybridtorch.models.weather.neighbours import Neighbours

__all__ = ["Neighbours", "Weather", "informed"]


def informed(model: Model, span: Span, optional: bool = False) -> Model:
    """Return Weather(Neighbours(model)), as far as the span has such inputs.

    Args:
        optional: whether `Weather` may do without `model`, where the weather drives the series.
    """
    if span.neighbours:
        model = Neighbours(model)
    if span.runs is not None or span.future.shape[2] > span.calendar:
        model = Weather(model, optional=optional)
    return model
