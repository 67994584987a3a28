"""Plain torch modules that models are made of: features, and the ensemble of networks."""

from hybridtorch.layers.ensemble import NetworkEnsemble
from hybridtorch.layers.features.base import Feature
from hybridtorch.layers.features.calendar import Seasons
from hybridtorch.layers.features.fleet import OtherSites, StaticFacts
from hybridtorch.layers.features.history import Lags, Profiles
from hybridtorch.layers.features.weather import WeatherAround

__all__ = [
    "Feature",
    "Lags",
    "NetworkEnsemble",
    "OtherSites",
    "Profiles",
    "Seasons",
    "StaticFacts",
    "WeatherAround",
]
