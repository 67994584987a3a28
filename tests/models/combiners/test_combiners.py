"""Each combiner against a closed form or SciPy."""

import numpy as np
import pytest
import torch
from scipy.optimize import minimize
from torch.testing import assert_close

from hybridtorch import Span
from hybridtorch.models import (
    Convex,
    Dominance,
    InverseVariance,
    Learnt,
    LeastSquares,
    NonNegative,
)

RANDOM = np.random.default_rng(0)
TARGET = RANDOM.normal(size=3000) * 3
ERRORS = RANDOM.normal(size=(3000, 3)) * [1.0, 2.0, 2.0]
FORECASTS = TARGET[:, None] + ERRORS


def solve(combiner, forecasts=FORECASTS, target=TARGET):
    return combiner.solve(torch.tensor(forecasts), torch.tensor(target)).numpy()


def test_least_squares_equals_numpy():
    assert_close(solve(LeastSquares()), np.linalg.lstsq(FORECASTS, TARGET)[0])


def test_members_that_barely_differ_keep_equal_weights():
    twins = FORECASTS[:, :1] + 1e-4 * ERRORS[:, 1:]
    first, second = solve(LeastSquares(), twins)
    assert first == pytest.approx(second, abs=1e-3)


def test_non_negative_weights_drop_a_member_that_least_squares_subtracts():
    forecasts = TARGET[:, None] + ERRORS[:, :1] * [1.0, 2.0]
    assert solve(LeastSquares(), forecasts)[1] < -0.5
    alone = forecasts[:, 0] @ TARGET / (forecasts[:, 0] @ forecasts[:, 0])
    assert_close(solve(NonNegative(), forecasts), np.array([alone, 0.0]))


def test_inverse_variance_follows_the_true_variances():
    assert_close(solve(InverseVariance()), np.array([4, 1, 1]) / 6, atol=0.02, rtol=0)


def test_dominance_counts_wins_and_splits_ties():
    forecasts = np.array([[0.1, 1], [0.2, -1], [3, 1], [1, -1]])
    assert solve(Dominance(), forecasts, np.zeros(4)).tolist() == [0.625, 0.375]


@pytest.mark.parametrize("rows", [20, 3000])
def test_convex_weights_minimise_their_objective(rows):
    errors = ERRORS[:rows] + ERRORS[:rows, :1] * [0, 0, 3]
    best = errors[:, 0]
    rho = max(best[1:] @ best[:-1] / (best @ best), 0)
    penalty = 15 * np.mean(best**2) * (1 + rho) / (1 - rho)
    expected = minimize(
        lambda w: (np.sum((errors @ w) ** 2) + penalty * np.sum((w - 1 / 3) ** 2)) / rows,
        np.ones(3) / 3,
        bounds=[(0, 1)] * 3,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    ).x
    weights = solve(Convex(), TARGET[:rows, None] + errors, TARGET[:rows])
    assert_close(weights, expected, atol=1e-5, rtol=0)


def combined_mse(combiner, span, errors):
    forecasts = span.target[..., None] + torch.tensor(errors)[None, :, None]
    combiner.fit(forecasts, span, span.mask())
    return float((combiner(forecasts, span.y).detach() - span.target)[span.mask()].square().mean())


def test_learnt_weights_reach_the_optimum():
    combiner = Learnt()
    assert combined_mse(combiner, Span.of(TARGET), ERRORS) == pytest.approx(2 / 3, rel=0.05)
    assert_close(combiner.bias.softmax(-1)[0].tolist(), [4 / 6, 1 / 6, 1 / 6], atol=0.03, rtol=0)


def test_the_gate_follows_the_member_that_is_doing_well():
    first_is_good = np.arange(3000) // 150 % 2 == 0
    errors = ERRORS[:, 1:] * np.where(first_is_good[:, None], [0.1, 1], [1, 0.1])
    span = Span.of(TARGET)
    assert combined_mse(Learnt(gate=True), span, errors) < 0.3 * combined_mse(
        Learnt(), span, errors
    )
