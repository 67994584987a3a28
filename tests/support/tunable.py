"""Small models and data for the tests of gradient training, importable from a subprocess."""

import numpy as np
import torch
from scipy.signal import lfilter

from hybridtorch.core.filters import lagged
from hybridtorch.core.span import Span
from hybridtorch.models.base import Model
from hybridtorch.training import FineTuning, TrainerOptions


class Lags(Model):
    """A linear map of the last values, which starts at zero."""

    def __init__(self, lags=2, horizon=2, dropout=0.0):
        super().__init__()
        self.lags, self.warmup = lags, lags - 1
        self.weight = torch.nn.Parameter(torch.zeros(lags, horizon, dtype=torch.float64))
        self.dropout = torch.nn.Dropout(dropout)

    def forward(self, y, past, future):
        return self.dropout(lagged(y, self.lags)) @ self.weight

    def memory(self):
        return self.lags


def arma(length=400, ar=0.8, ma=0.0, seed=0):
    return lfilter([1, ma], [1, -ar], np.random.default_rng(seed).normal(size=length))


def tune(model, y=None, seed=0, options=None, **settings):
    """Fine-tune for two steps ahead, quickly, and return the outcome."""
    span = Span.of(arma() if y is None else y, 2, trainer=TrainerOptions(**options or {}))
    torch.manual_seed(seed)
    return FineTuning(**{"epochs": 6, "learning_rate": 0.01} | settings).run(model, span)


def held_out_loss(model, span):
    head, held_out = span.split()
    error = (model(*span.inputs) - span.target)[span.mask(model.warmup) & held_out].detach()
    return float(error.square().mean() / head.target[head.mask(model.warmup)].var(correction=0))
