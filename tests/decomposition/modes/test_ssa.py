import numpy as np
import torch
from scipy.linalg import hankel

from hybridtorch.decomposition import SSA


def textbook(series, window, count):
    """Embed, take the SVD, and average each elementary matrix along its antidiagonals."""
    centred = series - series.mean()
    left, values, right = np.linalg.svd(hankel(centred[:window], centred[window - 1 :]))
    matrices = [values[k] * np.outer(left[:, k], right[k])[::-1] for k in range(count)]
    offsets = range(1 - window, len(series) - window + 1)
    return np.array([[matrix.diagonal(at).mean() for at in offsets] for matrix in matrices])


def test_it_equals_the_textbook_at_the_end_of_training_and_as_a_whole(wind_power, fitted):
    y = wind_power[:, :300]
    part, expected = fitted(SSA(24, 3), y), textbook(y[0].numpy(), 24, 4)
    expected[0] += float(y.mean())
    # Wind's power falls with the frequency, so the strongest pattern is the slowest.
    np.testing.assert_allclose(part.whole_series(y)[0, :, 1:].flip(1).t(), expected, atol=1e-7)
    np.testing.assert_allclose(part(y)[0, -1, 1:].flip(0), expected[:, -1], atol=1e-7)


def test_a_cycle_is_taken_out_of_noise_after_the_training_span(fitted):
    cycle = 3 * (torch.arange(2000, dtype=torch.float64) * torch.pi / 12).sin()
    y = (cycle + torch.randn(2000, generator=torch.Generator().manual_seed(0)))[None]
    kept = fitted(SSA(48, 1), y[:, :1000])(y)[0, 1000:, 1:].sum(-1)
    # Two of 48 directions keep 2 / 48 of the noise's variance.
    assert (kept - cycle[1000:]).var() < 1.5 * 2 / 48
