"""The default model."""

from hybridtorch.layers import Lags, NetworkEnsemble, OtherSites, Profiles, Seasons, WeatherAround
from hybridtorch.models import Censored, Direct, Logarithm, Model, Parallel
from hybridtorch.models.containers.informed import weather_with_arima_errors
from hybridtorch.presets.registry import preset


@preset
def auto(hidden: int = 32, restarts: int = 6) -> Model:
    """The default: ARIMA, a ridge regression and small networks, weighted by lead.

    Args:
        hidden: units in each layer of a network. Those that read the weather have twice as many.
        restarts: networks in each ensemble.
    """
    features = [Lags(), Profiles(), Seasons(), WeatherAround(relative=True), OtherSites()]
    members = {
        "arimax": Logarithm(weather_with_arima_errors(2 * hidden, restarts)),
        "ridge": Logarithm(Direct(features)),
        "network": Direct(features, NetworkEnsemble(hidden, restarts, gated=True), linear=False),
    }
    return Censored(Parallel(members, "by_lead"))
