"""Front-ends: causal splits of a series into components that add up to it."""

from hybridtorch.decomposition.base import FrontEnd
from hybridtorch.decomposition.catalogue import NAMES, front_end
from hybridtorch.decomposition.custom import Custom
from hybridtorch.decomposition.filters.kalman import Kalman
from hybridtorch.decomposition.filters.moving_average import MovingAverage
from hybridtorch.decomposition.filters.wavelet import Wavelet
from hybridtorch.decomposition.look_ahead import LookAhead
from hybridtorch.decomposition.modes.emd import EMD
from hybridtorch.decomposition.modes.noise_assisted import CEEMDAN, EEMD
from hybridtorch.decomposition.modes.ssa import SSA
from hybridtorch.decomposition.modes.vmd import VMD

__all__ = [
    "CEEMDAN",
    "EEMD",
    "EMD",
    "NAMES",
    "SSA",
    "VMD",
    "Custom",
    "FrontEnd",
    "Kalman",
    "LookAhead",
    "MovingAverage",
    "Wavelet",
    "front_end",
]
