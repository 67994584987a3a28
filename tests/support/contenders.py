"""Quick series and models for the tests of comparisons and reports."""

import numpy as np
import pandas as pd
import torch
from scipy.signal import lfilter

import hybridtorch as ht


def autoregressive(count=300, seed=0, phi=0.7):
    return 10 + lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=count))


def chaotic(count=300):
    """The logistic map: white noise to a linear model, and exact for `Logistic`."""
    values = [0.3]
    while len(values) < count:
        values.append(3.99 * values[-1] * (1 - values[-1]))
    return np.array(values)


def hourly(values, name="farm", **options):
    stamps = pd.date_range("2021-03-20", periods=len(values), freq="h", **options)
    return pd.DataFrame({"unique_id": name, "ds": stamps, "y": values})


def quick_arima(horizon=1):
    """A stand-in for the baseline that spares the search for an order."""
    return ht.Forecaster(ht.presets.arima(order=(1, 0, 0)), horizon)


class Logistic(ht.Model):
    """The map's next value, off by an amount that depends on the seed."""

    def __init__(self, jitter=0.0):
        super().__init__()
        self.jitter, self.offset = jitter, 0.0

    def fit(self, span):
        self.offset = self.jitter * float(torch.rand(()))

    def forward(self, y, past, future):
        step = 3.99 * y * (1 - y) + self.offset
        return step[..., None].expand(-1, -1, future.shape[1] - y.shape[1])


class Fragile(Logistic):
    """Fails on any series whose mean is above a limit."""

    def __init__(self, limit=-np.inf):
        super().__init__()
        self.limit = limit

    def fit(self, span):
        if span.y.mean() > self.limit:
            raise ZeroDivisionError("out of <luck>")
