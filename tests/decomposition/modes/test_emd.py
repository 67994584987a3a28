import numpy as np
import PyEMD
import pytest
import torch
from scipy.interpolate import CubicSpline

from hybridtorch.decomposition import EMD
from hybridtorch.decomposition.modes import emd, rolling
from hybridtorch.decomposition.modes.sifting import envelope_mean, sift


def by_pyemd(window, modes, sifts=8):
    sifter = PyEMD.EMD(FIXE=sifts)
    sifter.emd(window, max_imf=modes)
    return np.pad(sifter.imfs, [(0, modes - len(sifter.imfs)), (0, 0)])


def ours(windows, modes, sifts=8):
    return torch.stack(sift(torch.as_tensor(windows), modes, sifts), 1).numpy()


def test_envelopes_are_natural_splines_through_pyemds_knots(walk):
    windows = walk(48, batch=100, noise=0.3)
    means = envelope_mean(windows, 0.0)[0].numpy()
    time = np.arange(48.0)
    for window, mean in zip(windows.numpy(), means, strict=True):
        knots = PyEMD.EMD().extract_max_min_spline(time, window)[2:]
        upper, lower = (CubicSpline(*points, bc_type="natural")(time) for points in knots)
        np.testing.assert_allclose(mean, (upper + lower) / 2, atol=2e-4 * np.ptp(window))


def test_a_plateau_is_one_extremum_and_a_stair_is_none():
    window = np.array([1, 2, 4, 4, 4, 2, 0, 1, 1, 3, 5, 2, 2, 1, 1, 1, 3, 6, 2, 0, 2.0])
    time = np.arange(21.0)
    knots = PyEMD.EMD().extract_max_min_spline(time, window)[2:]
    expected = np.mean([CubicSpline(*points, bc_type="natural")(time) for points in knots], 0)
    mean = envelope_mean(torch.from_numpy(window)[None], 0.0)[0]
    np.testing.assert_allclose(mean[0], expected, atol=1e-3)


@pytest.mark.parametrize("periods", [(8.3, 41), (11.7, 53), (7.1, 29, 113)])
def test_known_tones_are_found_as_pyemd_finds_them(periods):
    margin = 4 * periods[-1]
    time, inner = np.arange(3 * margin), slice(margin, -margin)
    tones = np.array([np.sin(2 * np.pi * time / period + period) for period in periods])
    window = tones.sum(0) + 0.002 * time
    found = ours(window[None], len(periods))[0, :, inner]
    assert np.abs(found - by_pyemd(window, len(periods))[:, inner]).max() < 0.02
    assert np.sqrt(np.mean((found - tones[:, inner]) ** 2)) < 0.05


def test_agreement_with_pyemd_on_wind_power(wind_power):
    windows = wind_power[0].unfold(0, 128, 400).numpy()
    found, expected = ours(windows, 4), np.array([by_pyemd(window, 4) for window in windows])
    for mode, floor in enumerate([0.99, 0.97, 0.9, 0.75]):
        pair = [modes[:, mode, 16:-16].ravel() for modes in (found, expected)]
        assert np.corrcoef(pair)[0, 1] > floor


def test_each_row_is_the_end_of_its_own_window_to_the_last_bit(wind_power, monkeypatch):
    monkeypatch.setattr(EMD, "_block_size", lambda self: 37)
    rolling._rows.clear()
    y = wind_power[:, :300].view(2, 150)
    components = EMD(window=45)(y)
    for series, t in [(0, 44), (0, 149), (1, 73), (1, 149)]:
        alone = ours(y[series, t - 44 : t + 1][None], 4)[0, :, -1]
        np.testing.assert_array_equal(components[series, t, :4], alone)


def test_a_value_that_is_not_finite_spoils_no_earlier_row(walk):
    y = walk(60)
    expected = EMD(window=16)(y)[:, :40]
    y[0, 40], y[0, 50] = torch.nan, torch.inf
    rolling._rows.clear()
    assert torch.equal(EMD(window=16)(y)[:, :40], expected)


def test_a_ramp_is_all_trend_and_a_sine_is_one_mode():
    time = torch.arange(200, dtype=torch.float64)[None]
    assert not EMD(window=64)(1e6 + 0.1 * time)[..., :-1].any()
    sine = (2 * torch.pi * time / 12).sin()
    components = EMD(window=64)(5 + sine)[0, 63:]
    torch.testing.assert_close(components[:, 0], sine[0, 63:])
    assert not components[:, 1:-1].any()


def test_clipped_power_scales_and_shifts(wind_power):
    y = wind_power[:, :500].clamp(0, 3000)
    expected = EMD()(y)[..., :-1]
    torch.testing.assert_close(EMD()(1e-6 * y)[..., :-1] * 1e6, expected, atol=1e-6, rtol=0)
    torch.testing.assert_close(EMD()(y + 1e4)[..., :-1], expected, atol=1e-6, rtol=0)


def test_the_window_shrinks_on_a_short_series_and_grows_back(walk, fitted):
    part = fitted(EMD(), walk(100))
    assert (part.memory(), part.warmup) == (33, 32) and "of 128 asked for" in repr(part)
    assert fitted(part, walk(400)).memory() == 128


def test_a_window_is_sifted_once_for_each_setting(walk, monkeypatch):
    sizes, original = [], emd.last_of_modes
    monkeypatch.setattr(
        emd, "last_of_modes", lambda x, *rest: sizes.append(len(x)) or original(x, *rest)
    )
    rolling._rows.clear()
    y = walk(50)
    for sifts, length in [(2, 40), (2, 50), (2, 50), (3, 50)]:
        EMD(window=16, sifts=sifts)(y[:, :length])
    assert sizes == [40, 10, 50]
