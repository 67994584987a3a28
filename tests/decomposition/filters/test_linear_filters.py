"""The moving average and the wavelet transform."""

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import ndimage, signal, stats
from statsmodels.tsa.stattools import adfuller

from hybridtorch.data import datasets
from hybridtorch.decomposition import MovingAverage, Wavelet
from hybridtorch.errors import HybridTorchWarning

pytestmark = pytest.mark.filterwarnings("ignore:adfuller currently returns")


def trailing(y, length):
    return pd.Series(y).rolling(length).mean().dropna().to_numpy()


@pytest.mark.parametrize("length", [1, 4, 7])
def test_moving_averages_equal_pandas_and_scipy(length, walk):
    y, part = walk(50), MovingAverage(length)
    np.testing.assert_allclose(part(y)[0, part.warmup :, 1], trailing(y[0].numpy(), length))
    centred = ndimage.uniform_filter1d(y[0].numpy()[::-1], length, mode="nearest")[::-1]
    np.testing.assert_allclose(part.whole_series(y)[0, :, 1], centred)


def test_kurtosis_rule_aims_at_pearsons_three(fitted):
    y = datasets.load("sunspots")["y"].to_numpy()[:221]
    distance = {m: abs(stats.kurtosis(trailing(y, m), fisher=False) - 3) for m in range(2, 56)}
    assert fitted(MovingAverage("kurtosis"), y).fitted_length == min(distance, key=distance.get)


def test_adf_rule_takes_the_shortest_length_that_passes(fitted):
    for seed in range(20):
        y = signal.lfilter([1], [1, -0.92], np.random.default_rng(seed).normal(size=200))
        p_values = (adfuller(trailing(y, m), 5, autolag=None)[1] for m in range(2, 51))
        shortest = next((m for m, p in enumerate(p_values, 2) if p < 0.05), 0)
        if shortest > 2:
            break
    assert fitted(MovingAverage("adf"), y).fitted_length == shortest > 2


def test_adf_rule_says_so_when_no_length_passes(walk, fitted):
    y = (walk(100, noise=0)[0] + torch.arange(100)).numpy()
    with pytest.warns(HybridTorchWarning, match="No moving average of 2 to 25 points passes"):
        part = fitted(MovingAverage("adf"), y)
    p_values = {m: adfuller(trailing(y, m), 4, autolag=None)[1] for m in range(2, 26)}
    assert part.fitted_length == min(p_values, key=p_values.get)
    assert "no length passes ADF" in repr(part)


def test_adf_rule_copes_with_a_constant_and_a_ramp(fitted):
    assert fitted(MovingAverage("adf"), np.full(100, 7.1)).fitted_length == 2
    with pytest.warns(HybridTorchWarning):
        assert fitted(MovingAverage("adf"), np.arange(100.0)).fitted_length == 2


def test_haar_details_are_differences_of_trailing_means(walk):
    y = walk(60)
    means = np.array([trailing(y[0].numpy(), 2**level)[-53:] for level in range(4)])
    np.testing.assert_allclose(Wavelet(3)(y)[0, 7:].T, np.r_[-np.diff(means, axis=0), means[-1:]])


def test_two_sided_wavelet_equals_scipys_convolutions(walk):
    y = walk(60)
    smooth = y[0].numpy()
    for level, detail in enumerate(Wavelet(3).whole_series(y)[0].T[:3]):
        kernel = np.zeros(4 * 2**level + 1)
        kernel[:: 2**level] = np.array([1, 4, 6, 4, 1]) / 16
        finer, smooth = smooth, ndimage.convolve1d(smooth, kernel, mode="mirror")
        np.testing.assert_allclose(detail, finer - smooth, atol=1e-12)
