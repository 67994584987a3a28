"""Containers that give any model the use of weather forecasts and of neighbouring series."""

import torch

from hybridtorch.core.span import Span
from hybridtorch.layers import (
    Lags,
    NetworkEnsemble,
    OtherSites,
    Seasons,
    StaticFacts,
    WeatherAround,
)
from hybridtorch.models.arima import ARIMA
from hybridtorch.models.base import Model
from hybridtorch.models.containers.censored import Censored
from hybridtorch.models.containers.parallel import Parallel
from hybridtorch.models.containers.serial import Residual
from hybridtorch.models.direct import Direct

_NEGLIGIBLE_WEIGHT = 0.2


def weather_with_arima_errors(hidden: int, members: int) -> Model:
    """Return networks from the weather to the series, with an ARIMA layer on what they miss."""
    features = [WeatherAround(), Seasons(origin=False), StaticFacts()]
    curve = Direct(features, NetworkEnsemble(hidden, members), linear=None, relative=False)
    return Residual(curve, ARIMA(max_order=2, covariates=False, most_points=10_000))


class Weather(Censored):
    """A forecast from the weather, with ARIMA errors, weighted by lead against that of `model`.

    It is `Censored(Parallel(...))` of public parts, as printing it shows, and it has quantiles.

    Args:
        model: forecasts from the series' past.
        hidden: units in each layer of the networks that read the weather.
        members: how many of those are averaged.
        optional: drop `model`, if it earns next to no weight.

    Reference:
        Glahn & Lowry (1972), The use of model output statistics in objective weather forecasting.
    """

    def __init__(
        self, model: Model, hidden: int = 32, members: int = 5, optional: bool = False
    ) -> None:
        both = {"arimax": weather_with_arima_errors(hidden, members), "own past": model}
        super().__init__(Parallel(both, "by_lead", warm=True))
        self.optional = optional

    def learn(self, span: Span, warm: bool) -> None:
        super().learn(span, warm)
        both = self.model
        if not (self.optional and isinstance(both, Parallel) and both.members[0].probabilities):
            return
        if both.weights[:, 1].mean() < _NEGLIGIBLE_WEIGHT:
            self.model = both.named_members()["arimax"]
            self.follow()


class Neighbours(Residual):
    """A model whose errors are forecast from the latest values of other series.

    f[t, h] = model[t, h] + ridge_h(other sites, own lags, calendar)

    Cross-validation sets the penalties, so unrelated series change little.

    Args:
        model: forecasts from the series' own past.
    """

    def __init__(self, model: Model) -> None:
        corrector = Direct([OtherSites(), Lags(level=True), Seasons()], relative=False)
        super().__init__(model, corrector, sees="series")

    @property
    @torch.jit.unused
    def informants(self) -> dict[str, float]:
        """The share that each neighbour has in what they add."""
        return self.corrector.informants  # type: ignore[return-value]


def informed(model: Model, span: Span) -> Model:
    """Return Weather(Neighbours(model)), as far as the span has such inputs."""
    if span.layout.neighbours:
        model = Neighbours(model)
    if span.layout.run_sources or span.future.shape[2] > span.calendar:
        model = Weather(model)
    return model
