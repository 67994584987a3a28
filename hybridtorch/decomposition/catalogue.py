"""The front-ends by name."""

from inspect import signature
from typing import Any

from hybridtorch.decomposition.base import FrontEnd
from hybridtorch.decomposition.filters.kalman import Kalman
from hybridtorch.decomposition.filters.moving_average import MovingAverage
from hybridtorch.decomposition.filters.wavelet import Wavelet
from hybridtorch.decomposition.modes.emd import EMD
from hybridtorch.decomposition.modes.noise_assisted import CEEMDAN, EEMD
from hybridtorch.decomposition.modes.ssa import SSA
from hybridtorch.decomposition.modes.vmd import VMD
from hybridtorch.errors import ConfigError, check_choice

_CLASSES: dict[str, type[FrontEnd]] = {
    "kalman": Kalman,
    "moving_average": MovingAverage,
    "wavelet": Wavelet,
    "emd": EMD,
    "eemd": EEMD,
    "ceemdan": CEEMDAN,
    "vmd": VMD,
    "ssa": SSA,
}
NAMES = ("none", *_CLASSES)


def front_end(name: str, **options: Any) -> FrontEnd | None:
    """Build the front-end called `name`, one of `NAMES`. "none" gives None.

    >>> front_end("wavelet", levels=2).names
    ['detail1', 'detail2', 'trend']
    """
    check_choice("decomposition", name, NAMES)
    if name == "none":
        if options:
            raise ConfigError(
                f"The decomposition 'none' takes no options, and was given {', '.join(options)}. "
                f"Name one of {', '.join(_CLASSES)}, or leave the options out."
            )
        return None
    for option in options:
        check_choice(f"{name} option", option, signature(_CLASSES[name]).parameters)
    return _CLASSES[name](**options)
