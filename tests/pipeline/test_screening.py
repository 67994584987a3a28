import numpy as np
import pytest
import torch
from scipy import signal

import hybridtorch as ht
from hybridtorch.pipeline.screening import (
    CONTEXT,
    covariate_limits,
    implausible,
    learn_limits,
    out_of_range,
    screened,
)
from hybridtorch.pipeline.screening.limits import Limits

LENGTH, TRAINING = 1500, 1200
DAY = np.sin(np.arange(LENGTH) * np.pi / 12)


def noise(random, memory):
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=LENGTH))


def speed(seed=0):
    random = np.random.default_rng(seed)
    return 4 * np.hypot(noise(random, 0.97), noise(random, 0.97))


def demand(seed=0):
    return 30_000 + 6000 * DAY + 1000 * noise(np.random.default_rng(seed), 0.95)


def marked(y, training=TRAINING):
    limits = torch.tensor([learn_limits(y[:training])], dtype=torch.float64)
    return np.flatnonzero(implausible(torch.tensor(y)[None], limits)[0]).tolist()


@pytest.mark.parametrize("row", [0, 1, 500, TRAINING - 1, TRAINING, LENGTH - 1])
@pytest.mark.parametrize(
    ("series", "value"),
    [(speed, 655.35), (speed, 40), (speed, -999), (speed, 1e30), (demand, 0), (demand, 300)],
)
def test_a_spike_is_marked_and_nothing_else(series, value, row):
    y = series()
    y[row] = value
    assert marked(y) == [row]


@pytest.mark.parametrize("start", [500, 1300])
@pytest.mark.parametrize(
    ("series", "spoil"),
    [
        (speed, lambda y: 100 * y),
        (speed, lambda y: 0 * y + 45),
        (demand, lambda y: y / 100),
        (demand, lambda y: 0 * y),
    ],
)
def test_a_burst_of_ten_is_marked_whole(series, spoil, start):
    y, rows = series(), list(range(start, start + 10))
    y[rows] = spoil(y[rows])
    assert marked(y) == rows


@pytest.mark.parametrize("start", [500, 1250])
def test_a_loggers_code_is_never_accepted(start):
    y = speed()
    y[start : start + 200] = 655.35
    assert marked(y) == list(range(start, start + 200))


@pytest.mark.parametrize("seed", range(5))
def test_many_spikes_do_not_set_their_own_limits(seed):
    y, random = speed(seed), np.random.default_rng(seed)
    rows = np.sort(random.choice(LENGTH, LENGTH // 50, replace=False))
    y[rows] = random.choice([-1, 1], len(rows)) * 10 ** random.uniform(1.7, 5, len(rows))
    assert marked(y) == rows.tolist()


@pytest.mark.parametrize(
    ("values", "expected"), [([2, 13, 2], [1]), ([0, 10, 0], []), ([8, 13, 8], [])]
)
def test_a_step_within_the_reach_is_a_leap_if_it_crosses_the_range_and_leaves_it(values, expected):
    limits = torch.tensor([Limits(reach=12, pace=2, low=0, high=10)])
    y = torch.tensor([[values[0]] * 30 + values], dtype=torch.float32)
    assert np.flatnonzero(implausible(y, limits)[0, 30:]).tolist() == expected


def test_an_erratic_burst_of_moderate_values_is_marked_whole():
    y = speed()
    y[1300:1310] = [30, 22, 38, 25, 41, 28, 21, 35, 24, 39]
    assert marked(y) == list(range(1300, 1310))


def test_gaps_neither_hide_a_spike_nor_make_one():
    y = demand()
    y[1301:1313] = y[1400:1440] = y[1441:1480] = np.nan
    y[1440] = 3e6
    assert marked(y) == [1440]


@pytest.mark.parametrize("change", [lambda y: y + 30, lambda y: 2.5 * y + 20])
def test_a_lasting_jump_is_accepted_at_its_third_value(change):
    y = speed()
    y[1300:] = change(y[1300:])
    assert marked(y) == [1300, 1301]


def test_a_lasting_change_of_unit_is_accepted_after_a_dozen_values():
    y = speed()
    y[1300:] *= 100
    assert set(range(1300, 1310)) <= set(marked(y)) <= set(range(1300, 1313))


def real_extremes(random):
    def events(share, sizes):
        return (random.random(LENGTH) < share) * sizes

    price = 50 + 10 * DAY + 5 * noise(random, 0.8)
    storm = speed(1) + 25 * np.exp(-(((np.arange(LENGTH) - 1350) / 5) ** 2))
    ramps = 2000 * np.clip(speed(2) / 12, 0, 1) ** 3
    ramps[1300:1340] = np.repeat([0, 2000, 0, 2000], 10)
    floods = signal.lfilter([1], [1, -0.85], events(0.02, random.lognormal(2.5, 1, LENGTH)))
    return {
        "storm": storm,
        "ramps": ramps,
        "rain": np.round((noise(random, 0.8) > 1.2) * random.gamma(0.6, 2, LENGTH), 1),
        "floods": 5 + floods + 0.1 * noise(random, 0.5),
        "price peaks": price + events(0.02, random.uniform(100, 400, LENGTH)),
        "a monthly peak": price + 200 * (np.arange(LENGTH) % 30 == 7),
        "solar": np.maximum(DAY, 0) * np.clip(0.8 + 0.3 * noise(random, 0.9), 0.05, 1),
        "growth": np.exp(np.arange(LENGTH) / 200 + 0.05 * noise(random, 0.5)),
        "counts": random.poisson(0.3, LENGTH).astype(float),
        "a start after zeros": np.where(np.arange(LENGTH) < 1300, 0, ramps),
    }


@pytest.mark.parametrize("seed", range(3))
def test_real_extremes_are_kept(seed):
    marks = {name: marked(y) for name, y in real_extremes(np.random.default_rng(seed)).items()}
    assert not any(marks.values()), marks


@pytest.mark.parametrize("name", ["la_haute_borne", "la_haute_borne_turbines", "lynx", "sunspots"])
def test_the_shipped_series_have_no_marks(name):
    for _, y in ht.datasets.load(name).groupby("unique_id", observed=True)["y"]:
        assert marked(y.to_numpy(), len(y) // 2) == []


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_marks_do_not_depend_on_the_unit(factor):
    y = speed()
    y[[700, 1400]] = 60
    assert marked(factor * y) == [700, 1400]


def test_a_covariate_in_another_unit_is_distrusted_from_its_jump_on_and_through_a_calm():
    x = 8 + 2 * noise(np.random.default_rng(0), 0.97)
    limits = torch.tensor([covariate_limits(x[:700])], dtype=torch.float64)
    x[300] = 99  # a spike alone casts no doubt
    x[700:1000] *= 3.6
    x[690:720] = np.repeat([x[689] / 2 + 2, 13], [10, 20])  # a jump within the range
    x[800:1000] = np.linspace(12, x[1000], 200)
    values = torch.tensor(x)[None]
    spikes = implausible(values, limits)
    out = out_of_range(values, spikes, limits)[0]
    assert (out | spikes[0])[700:1000].all()
    assert not out[:700].any()
    assert not out[1100:].any()


def test_a_screened_value_depends_on_its_context_alone():
    random = np.random.default_rng(0)
    limits = [learn_limits(speed()), covariate_limits(speed())._replace(slope=0.5)]
    limits = torch.tensor([limits], dtype=torch.float64)
    x = speed()[:, None] * np.repeat(random.choice([1, 1, 3, 100], (LENGTH // 30, 2)), 30, 0)
    x[random.random(x.shape) < 0.05] = 655.35
    x = torch.tensor(x)[None]

    def clean(rows):
        return screened(rows, rows[..., :0], limits, 1)[0]

    whole = clean(x)
    assert whole.isnan().any()
    for end in range(CONTEXT + 1, LENGTH, 23):
        last = clean(x[:, end - CONTEXT - 1 : end])[:, -1]
        torch.testing.assert_close(last, whole[:, end - 1], equal_nan=True, rtol=0, atol=0)
