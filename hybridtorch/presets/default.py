"""The default model."""

from hybridtorch.layers import (
    Lags,
    NetworkEnsemble,
    OtherSites,
    Profiles,
    Seasons,
    StaticFacts,
    WeatherAround,
)
from hybridtorch.models import ARIMA, Censored, Direct, Model, Parallel, Residual
from hybridtorch.presets.registry import preset


@preset
def auto(hidden: int = 32, restarts: int = 6) -> Model:
    """The default: ARIMA, a ridge regression and small networks, weighted by lead.

    Args:
        hidden: units in each layer of a network. Those that read the weather have twice as many.
        restarts: networks in each ensemble.
    """
    weather = [WeatherAround(), Seasons(origin=False), StaticFacts()]
    curve = Direct(
        weather,
        NetworkEnsemble(KNOB("ch", 2 * hidden), KNOB("cM", restarts), KNOB("rank", 8)),
        linear=False,
        relative=False,
    )
    everything = [
        Lags(KNOB("lags", 8)),
        Profiles(),
        Seasons(),
        WeatherAround(relative=True),
        OtherSites(),
    ]
    members = {
        "arimax": Residual(
            curve, ARIMA(max_order=2, covariates=False, most_points=KNOB("ap", 10_000))
        ),
        "network": Direct(
            everything,
            NetworkEnsemble(KNOB("h", hidden), KNOB("M", restarts), KNOB("rank", 8)),
            linear=bool(KNOB("lin", 1)),
        ),
    }
    return Censored(Parallel(members, "by_lead", warm=bool(KNOB("warm", 1))))
