"""Front-ends: causal splits of a series into components that add up to it."""

from hybridtorch.decomposition.base import FrontEnd
from hybridtorch.decomposition.catalogue import NAMES, front_end
from hybridtorch.decomposition.custom import Custom
from hybridtorch.decomposition.emd import EMD
from hybridtorch.decomposition.ensemble import CEEMDAN, EEMD
from hybridtorch.decomposition.kalman import Kalman
from hybridtorch.decomposition.look_ahead import LookAhead
from hybridtorch.decomposition.moving_average import MovingAverage
from hybridtorch.decomposition.wavelet import Wavelet

__all__ = [
    "CEEMDAN",
    "EEMD",
    "EMD",
    "NAMES",
    "Custom",
    "FrontEnd",
    "Kalman",
    "LookAhead",
    "MovingAverage",
    "Wavelet",
    "front_end",
]
