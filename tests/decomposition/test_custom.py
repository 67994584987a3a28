import numpy as np
import pandas as pd
import pytest
import torch

from hybridtorch.decomposition import Custom, MovingAverage
from hybridtorch.errors import ConfigError, FitError


def mean_of_three(y):
    return np.convolve(np.r_[y[0], y[0], y], np.ones(3) / 3, "valid")


def in_place(y):
    trend = mean_of_three(y)
    y -= trend
    return y, trend


@pytest.mark.parametrize(
    "function",
    [
        lambda y: np.array([y - mean_of_three(y), mean_of_three(y)]),
        lambda y: pd.DataFrame({"fast": y - mean_of_three(y), "slow": mean_of_three(y)}),
        lambda y: MovingAverage(3)(y.unsqueeze(0))[0],
        lambda y: MovingAverage(3)(y.unsqueeze(0))[0].unbind(1),
        mean_of_three,
        in_place,
    ],
)
def test_every_way_to_return_components(function, walk, fitted):
    y = walk(30, batch=2)
    expected = MovingAverage(3)(y)
    part = fitted(Custom(function), y)
    torch.testing.assert_close(part(y), expected)
    torch.testing.assert_close(part(y[:, :2]), expected[:, :2])  # where [K, T] looks like [T, K]


def test_what_does_not_add_up_becomes_a_remainder(walk, fitted):
    y = walk(30)
    part = fitted(Custom(lambda y: [0.1 * y, 0.6 * y]), y)
    assert part.names == ["component1", "remainder", "trend"]
    torch.testing.assert_close(part(y), y[..., None] * y.new_tensor([0.1, 0.3, 0.6]))


def test_the_number_of_components_stays_that_of_the_fit(walk, fitted):
    y = walk(40)
    part = fitted(Custom(lambda y: [y / (len(y) // 10)] * (len(y) // 10)), y[:, :30])
    for length, shares in [(20, [0.5, 0, 0.5]), (40, [0.25, 0.25, 0.5])]:
        head = y[:, :length]
        torch.testing.assert_close(part(head), head[..., None] * y.new_tensor(shares))


def test_a_leak_is_left_for_the_audit_to_find(walk, fitted):
    y = walk(30)
    part = fitted(Custom(lambda y: np.convolve(y, np.ones(3) / 3, "same")), y)
    changed = torch.cat([y[:, :20], y[:, 20:] + 3], 1)
    assert (part(changed) - part(y))[0, 19, 1].item() == pytest.approx(1)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("emd", "needs a function"),
        (lambda: 0, "must take one series"),
        (lambda y: None, "it is None"),
        (lambda y: y[1:], r"shape \[29\] for a series of 30"),
        (lambda y: y[None, None], r"\[K, 30\] or \[30, K\]"),
        (lambda y: [y, y[1:]], "equal length"),
        (lambda y: {"trend": y}, "equal length"),
        (lambda y: pd.Series(y).rolling(3).mean(), "nan at point 0 of component 1"),
    ],
)
def test_wrong_functions(function, message, walk, fitted):
    with pytest.raises(ConfigError, match=message):
        fitted(Custom(function), walk(30))


def test_use_before_fit_is_refused(walk):
    with pytest.raises(FitError, match="Call that first"):
        Custom(mean_of_three)(walk(30))
