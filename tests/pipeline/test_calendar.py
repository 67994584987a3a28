"""Which calendar cycles are found, on series whose cycles are known."""

import numpy as np
import pytest
import torch
from scipy.signal import lfilter

from hybridtorch import Span
from hybridtorch.pipeline.calendar import Calendar

HOUR = np.arange(24 * 200)


def weather(seed, length=HOUR.size):
    return lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(size=length))


def fitted(y, kind="elapsed", given=None):
    calendar = Calendar(kind, 3600, 0)
    calendar.fit(Span.of(y), torch.zeros(1).double(), True, given)
    return calendar


def test_noise_rarely_shows_a_cycle():
    assert sum(bool(fitted(weather(seed)).found) for seed in range(40)) <= 3


def test_the_harmonics_present_are_those_found():
    y = weather(0) + np.sin(2 * np.pi * HOUR / 24) + np.cos(2 * np.pi * HOUR / 8)
    assert fitted(y).frequencies.tolist() == pytest.approx([1 / 24, 3 / 24])


def test_a_daily_cycle_that_turns_with_the_seasons_is_found():
    hour = np.arange(24 * 370)
    y = weather(0, len(hour)) + np.sin(2 * np.pi * hour / 24) * np.cos(2 * np.pi * hour / 8766)
    calendar = fitted(y)
    assert list(calendar.found) == ["daily", "yearly"]
    assert calendar.frequencies[-1] == pytest.approx(1 / 24 + 1 / 8766, rel=1e-5)


def test_a_series_without_times_has_only_the_cycles_it_is_given():
    y = np.sin(2 * np.pi * HOUR / 24)
    assert fitted(y, "integer").periods == []
    assert fitted(y, "integer", [24]).frequencies.tolist() == [1 / 24]
