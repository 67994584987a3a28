"""The presets that use a pretrained model. They need the extra `pretrained`."""

from hybridtorch.models import Chronos, Model, Parallel
from hybridtorch.presets.default import auto
from hybridtorch.presets.registry import preset


@preset
def chronos(context: int = 2048, folder: str | None = None) -> Model:
    """Chronos-2, a pretrained transformer. Its first use downloads 480 MB.

    Args:
        context: how many of the latest points it reads, up to 8,192.
        folder: a copy of the weights, in place of the download.

    Reference:
        Ansari et al. (2025), Chronos-2: from univariate to universal forecasting.
    """
    return Chronos(context, folder)


@preset
def ensemble(context: int = 2048, folder: str | None = None) -> Model:
    """`auto` and Chronos-2, weighted by lead on validation. Its first use downloads 480 MB.

    Args:
        context: how many of the latest points Chronos-2 reads, up to 8,192.
        folder: a copy of Chronos-2's weights, in place of the download.
    """
    return Parallel({"auto": auto(), "chronos": Chronos(context, folder)}, "by_lead", warm=True)
