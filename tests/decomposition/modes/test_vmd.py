import numpy as np
import pytest
import torch
import vmdpy

from hybridtorch.decomposition import VMD


def reference(series, modes, alpha):
    """vmdpy's modes of the centred series, fastest first. With no tolerance it runs 498 rounds."""
    return vmdpy.VMD(series - series.mean(), alpha, 0, modes + 1, 1, 1, 0)[0][:0:-1]


@pytest.mark.parametrize(("modes", "alpha"), [(3, 2000), (2, 100)])
def test_windows_and_the_whole_series_equal_vmdpy(modes, alpha, wind_power, fitted):
    y = wind_power[:, 1000:1200]
    part = fitted(VMD(64, modes, alpha, iterations=498), y)
    for stretch in (y[:, 36:100], y):
        ours = part.whole_series(stretch)[0, :, 1:-1].t().numpy()
        difference = ours - reference(stretch[0].numpy(), modes, alpha)
        # vmdpy fills the empty Nyquist bin from its neighbour, which cancels between two points.
        assert np.abs(difference[:, 1:] + difference[:, :-1]).max() < 1e-6 * y.std()
        assert np.abs(difference).max() < 0.01 * y.std()
    torch.testing.assert_close(part(y)[:, 99], part.whole_series(y[:, 36:100])[:, -1])


def test_two_tones_and_a_level_come_apart(fitted):
    time = torch.arange(400, dtype=torch.float64)
    tones = torch.stack([0.5 * (2 * time).sin(), (0.8 * time).sin(), 0 * time + 9], -1)
    y = tones.sum(-1)[None]
    components = fitted(VMD(modes=2), y).whole_series(y)[0, :, 1:]
    assert (components - tones)[60:-60].abs().max() < 0.02
