import numpy as np
import pytest
import torch
from scipy.optimize import minimize
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import rbf_kernel

from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError
from hybridtorch.models.regression.base import Rows
from hybridtorch.models.regression.lssvm import LSSVM, KernelMachine
from hybridtorch.solvers import kernel_systems


def sample(count, inputs=2, outputs=3, missing=0.1):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(count, inputs))
    target = np.sin(x @ rng.normal(size=(inputs, outputs))) + 0.5
    target += 0.2 * rng.normal(size=target.shape)
    mask = rng.random(target.shape) >= missing
    mask[~mask.any(1)] = True
    return x, target * mask, mask


def fitted(x, target, mask, loss="mse", **settings):
    torch.manual_seed(0)
    machine = KernelMachine(**settings)
    machine.fit(Rows(*map(torch.from_numpy, (x, target, mask)), loss))
    return machine


def predict(machine, x):
    return machine(torch.from_numpy(x)).numpy()


@pytest.mark.parametrize("missing", [0.0, 0.1, 0.7])
def test_each_output_solves_the_kkt_system_of_its_own_rows(missing):
    x, target, mask = sample(150, missing=missing)
    machine = fitted(x, target, mask, gamma=16, sigma2=3)
    for output, known in enumerate(mask.T):
        count = known.sum()
        system = np.ones((count + 1, count + 1))
        system[0, 0] = 0
        system[1:, 1:] = rbf_kernel(x[known], gamma=1 / 3) + np.eye(count) / 16
        bias, *alpha = np.linalg.solve(system, np.r_[0, target[known, output]])
        expected = rbf_kernel(x + 0.3, x[known], gamma=1 / 3) @ alpha + bias
        np.testing.assert_allclose(predict(machine, x + 0.3)[:, output], expected, atol=1e-9)


def test_it_is_kernel_ridge_regression_around_its_bias():
    x, target, mask = sample(200, missing=0)
    machine = fitted(x, target, mask, gamma=4, sigma2=2)
    bias = machine.bias.numpy()
    ridge = KernelRidge(alpha=1 / 4, kernel="rbf", gamma=1 / 2).fit(x, target - bias)
    np.testing.assert_allclose(predict(machine, -x), ridge.predict(-x) + bias, atol=1e-9)


@pytest.mark.parametrize("cache", [0, 2**26])
def test_landmarks_come_close_to_the_exact_solution(cache, monkeypatch):
    monkeypatch.setattr(kernel_systems, "_LARGEST_CACHE", cache)
    monkeypatch.setattr(kernel_systems, "_BLOCK", 300)
    x, target, mask = sample(1000)
    exact, approximate = fitted(x, target, mask), fitted(x, target, mask, exact_rows=999)
    assert len(exact.centres) == 1000 and "exact" in repr(exact)
    assert len(approximate.centres) < 256 and "Nyström" in repr(approximate)
    assert np.abs(predict(exact, x) - predict(approximate, x)).max() < 5e-3


def test_repeated_rows_take_one_landmark():
    x, target, mask = sample(600)
    x[40:] = x[0]
    settings = {"sigma2": 0.1, "gamma": 100}
    machine = fitted(x, target, mask, exact_rows=0, landmarks=50, **settings)
    assert len(machine.centres) == 40
    exact = fitted(x, target, mask, **settings)
    np.testing.assert_allclose(predict(machine, x), predict(exact, x), atol=1e-6)


@pytest.mark.parametrize("exact_rows", [0, 2000])
@pytest.mark.parametrize(("loss", "knee"), [("huber", 1.0), ("mae", 0.01)])
def test_robust_losses_reach_the_minimum_that_scipy_finds(loss, knee, exact_rows):
    x, target, mask = sample(120, outputs=1, missing=0)
    target[::8] += 6
    values, vectors = np.linalg.eigh(rbf_kernel(x, gamma=1 / 4))
    features = np.c_[vectors * np.sqrt(values.clip(0)), np.ones(len(x))]

    def objective(w):
        error = target[:, 0] - features @ w
        size = np.abs(error)
        cost = np.where(size < knee, size**2 / knee, 2 * size - knee).sum()
        slope = -2 * features.T @ (error / size.clip(knee))
        return cost + w[:-1] @ w[:-1] / 2, slope + np.r_[w[:-1], 0]

    best = features @ minimize(objective, np.zeros(121), jac=True, method="L-BFGS-B", tol=1e-14).x
    settings = {"gamma": 2, "sigma2": 4, "exact_rows": exact_rows}
    robust = predict(fitted(x, target, mask, loss, **settings), x)[:, 0]
    squared = predict(fitted(x, target, mask, **settings), x)[:, 0]
    assert np.abs(robust - best).mean() < 0.005 < 0.3 < np.abs(squared - best).mean()


@pytest.mark.parametrize("strategy", ["direct", "recursive"])
def test_it_learns_the_logistic_map(strategy):
    y = [0.3]
    for _ in range(399):
        y.append(3.9 * y[-1] * (1 - y[-1]))
    model = LSSVM(lags=1, gamma=1e4, sigma2=1, strategy=strategy)
    model.fit(Span.of(y[:300], horizon=2))
    span = Span.of(y, horizon=2)
    assert (model(*span.inputs) - span.target)[0, 300:-2].abs().max() < 0.01


def test_a_refit_reads_the_attributes():
    span = Span.of(np.random.default_rng(0).normal(size=80), horizon=2)
    changed, fresh = LSSVM(), LSSVM(lags=2, gamma=1, sigma2=0.5)
    changed.fit(span)
    changed.lags, changed.regressor.gamma, changed.regressor.sigma2 = 2, 1, 0.5
    changed.fit(span)
    fresh.fit(span)
    assert changed(*span.inputs).equal(fresh(*span.inputs))


@pytest.mark.parametrize(
    "settings", [{"gamma": 0}, {"gamma": "1"}, {"sigma2": -1}, {"sigma2": np.nan}, {"landmarks": 0}]
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ConfigError, match=next(iter(settings))):
        LSSVM(**settings)
