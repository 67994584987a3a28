"""Published methods, each a short function that composes parts into an unfitted model.

Where an argument takes a list, such as `lags`, the value is chosen from it on validation.
"""

from hybridtorch.presets.ahmadi import (
    arima_mlp_parallel,
    farimax,
    fmlp,
    fspp,
    karimax,
    kmlp,
    ptr,
    rarimax,
    rmlp,
    tarimax,
    tmlp,
)
from hybridtorch.presets.bai import arima_ffotr, arima_fotr, ffotr, fotr
from hybridtorch.presets.buyuksahin import babu_reddy, buyuksahin_ertekin, khashei_bijari
from hybridtorch.presets.default import auto
from hybridtorch.presets.pretrained import chronos, ensemble
from hybridtorch.presets.registry import build, names
from hybridtorch.presets.sequence import arima_lstm, gru, lstm, tcn
from hybridtorch.presets.shi import (
    arima,
    arima_svm,
    lssvm,
    mlp,
    nielsen,
    persistence,
    seasonal_naive,
    zhang,
)

__all__ = [
    "arima",
    "arima_ffotr",
    "arima_fotr",
    "arima_lstm",
    "arima_mlp_parallel",
    "arima_svm",
    "auto",
    "babu_reddy",
    "build",
    "buyuksahin_ertekin",
    "chronos",
    "ensemble",
    "farimax",
    "ffotr",
    "fmlp",
    "fotr",
    "fspp",
    "gru",
    "karimax",
    "khashei_bijari",
    "kmlp",
    "lssvm",
    "lstm",
    "mlp",
    "names",
    "nielsen",
    "persistence",
    "ptr",
    "rarimax",
    "rmlp",
    "seasonal_naive",
    "tarimax",
    "tcn",
    "tmlp",
    "zhang",
]
