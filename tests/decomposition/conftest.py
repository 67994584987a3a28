import pytest
import torch

from hybridtorch.core.span import Span
from hybridtorch.data import datasets


@pytest.fixture
def walk():
    """Return a maker of seeded random walks [B, T], observed with noise."""

    def make(length, batch=1, noise=1.0, seed=0):
        generator = torch.Generator().manual_seed(seed)
        steps, errors = torch.randn(2, batch, length, dtype=torch.float64, generator=generator)
        return steps.cumsum(1) + noise * errors

    return make


@pytest.fixture
def fitted():
    def fit(front_end, y, **fields):
        front_end.fit(Span.of(y, **fields))
        return front_end

    return fit


@pytest.fixture(scope="session")
def wind_power():
    return Span.of(datasets.load("la_haute_borne")["y"].to_numpy()).y
