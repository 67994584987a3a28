"""The transition-rule models of Bai, Tang, Fan, Ma & Yang (2020).

Fuzzy first-order transition-rules-trained hybrid forecasting system for short-term wind speed
forecasts.
"""

from hybridtorch.models import ARIMA, Model, Parallel, TransitionRules
from hybridtorch.presets.registry import Order, preset


@preset
def fotr(partitions: int = 20, hidden: int = 30) -> Model:
    """Networks trained on first-order transition rules (Bai et al. 2020)."""
    return TransitionRules(False, partitions, hidden)


@preset
def ffotr(partitions: int = 40, hidden: int = 50) -> Model:
    """Networks trained on fuzzy first-order transition rules (Bai et al. 2020)."""
    return TransitionRules(True, partitions, hidden)


@preset
def arima_fotr(
    order: Order = None, partitions: int = 20, hidden: int = 30, combiner: str = "dominance"
) -> Model:
    """ARIMA and the crisp rules, weighted by dominance (Bai et al. 2020)."""
    return Parallel({"arima": ARIMA(order), "fotr": fotr(partitions, hidden)}, combiner)


@preset
def arima_ffotr(
    order: Order = None, partitions: int = 40, hidden: int = 50, combiner: str = "dominance"
) -> Model:
    """ARIMA and the fuzzy rules, weighted by dominance (Bai et al. 2020)."""
    return Parallel({"arima": ARIMA(order), "ffotr": ffotr(partitions, hidden)}, combiner)
