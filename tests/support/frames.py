"""Made-up series, and small models whose forecasts are easy to work out."""

import numpy as np
import pandas as pd
import torch
from scipy import signal
from torch import nn

import hybridtorch as ht
from hybridtorch.models import ARIMA, Residual, Ridge


def wind(length=300, seed=0, start="2020-01-01", name="farm", freq="h", zone=None):
    """A positive AR(1) series with a 24-step cycle, driven by `nwp` now and `gust` a step ago."""
    random = np.random.default_rng(seed)
    nwp, gust, shocks = random.normal(size=(3, length))
    cycle = 2 * np.sin(np.arange(length) * np.pi / 12)
    y = 30 + cycle + signal.lfilter([1], [1, -0.7], 0.3 * shocks) + nwp + np.roll(gust, 1)
    stamps = pd.date_range(start, periods=length, freq=freq, tz=zone)
    return pd.DataFrame({"unique_id": name, "ds": stamps, "y": y, "nwp": nwp, "gust": gust})


def fleet():
    """Three series of different lengths, starts and sizes."""
    parts = [
        wind(300, 1, "2020-01-01", "a"),
        wind(200, 2, "2020-01-05", "b").assign(y=lambda rows: 100 * rows.y),
        wind(260, 3, "2020-01-02", "c").assign(y=lambda rows: rows.y - 10),
    ]
    return pd.concat(parts, ignore_index=True)


def quick_hybrid():
    return Residual(ARIMA((1, 0, 0)), Ridge(lags=2))


class Mean(ht.Model):
    """The mean of the observed training points."""

    def fit(self, span):
        self.mean = nn.Buffer(span.y[span.usable()].mean())

    def forward(self, y, past, future):
        horizon = future.shape[1] - y.shape[1]
        return torch.zeros_like(y)[..., None].expand(-1, -1, horizon) + self.mean

    def memory(self):
        return 1


def walks(length, correlation=0.5):
    """Three hourly random walks, whose standard normal steps have this correlation."""
    covariance = correlation + (1 - correlation) * np.eye(3)
    steps = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, length)
    stamps = pd.date_range("2020-01-01", periods=length, freq="h", tz="UTC", name="ds")
    table = pd.DataFrame(200 + steps.cumsum(0), stamps, list("abc")).reset_index()
    return table.melt("ds", var_name="unique_id", value_name="y")
