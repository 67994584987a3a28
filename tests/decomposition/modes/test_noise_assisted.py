import numpy as np
import PyEMD
import pytest
import torch
from joblib.externals.loky import get_reusable_executor

from hybridtorch.decomposition import CEEMDAN, EEMD
from hybridtorch.decomposition.modes import rolling


def test_eemd_is_pyemds(walk):
    y = walk(80)
    series = y[0].numpy()
    standard = (series - series.mean()) / series.std()
    theirs = PyEMD.EEMD(3, 0.2 / np.ptp(standard), parallel=False)
    theirs.noise_seed(5)
    expected = theirs.eemd(standard, max_imf=2)[:2] * series.std()
    found = EEMD(modes=2, trials=3, seed=5).whole_series(y)[0, :, :2].T
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_ceemdan_is_pyemds(walk):
    y = walk(80)
    series = y[0].numpy()
    theirs = PyEMD.CEEMDAN(3, 0.2, parallel=False, seed=5)
    expected = theirs.ceemdan(series - series.mean(), max_imf=3)[:3]
    found = CEEMDAN(modes=3, trials=3, seed=5).whole_series(y)[0, :, :3].T
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("kind", [EEMD, CEEMDAN])
def test_a_row_depends_on_its_window_and_the_seed_alone(kind, walk):
    y, part = walk(24), kind(window=16, modes=2, trials=2)
    state = np.random.get_state()[1].copy()
    assert torch.equal(part(y)[:, -1], part.whole_series(y[:, -16:])[:, -1])
    assert not torch.equal(kind(window=16, modes=2, trials=2, seed=1)(y), part(y))
    np.testing.assert_array_equal(np.random.get_state()[1], state)
    assert kind.__name__ in part.export_obstacle and not list(part.parameters())


@pytest.mark.slow
def test_worker_processes_give_the_same_bits(walk):
    y = walk(60)
    results = []
    for workers in (1, 2):
        rolling._rows.clear()
        results.append(CEEMDAN(window=16, modes=2, trials=2, workers=workers)(y))
    get_reusable_executor().shutdown(wait=True)
    assert torch.equal(*results)
