import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

import hybridtorch as ht
from hybridtorch.errors import BandsError, ConfigError, DataError
from hybridtorch.evaluation.metrics import path_scores
from tests.support.frames import walks

DATA = walks(900, 0.7)


@pytest.fixture(scope="module")
def fitted():
    return ht.Forecaster("persistence", 4, scenarios=True, alias="f").fit(DATA)


def paths_of(frame):
    return frame.filter(like="-path-").to_numpy()


def test_paths_have_the_quantiles_as_margins_and_the_dependence_of_the_errors(fitted):
    frame = fitted.predict(paths=3000, quantiles=[0.1, 0.5, 0.9])
    paths = paths_of(frame)
    below = (paths[:, None] < frame.filter(like="-q-").to_numpy()[..., None]).mean(-1)
    assert_allclose(below, np.tile([0.1, 0.5, 0.9], (12, 1)), atol=0.02)
    steps = np.arange(1, 5)
    over_steps = np.minimum.outer(steps, steps) / np.sqrt(np.outer(steps, steps))
    assert_allclose(np.corrcoef(paths), np.kron(0.7 + 0.3 * np.eye(3), over_steps), atol=0.1)


def test_paths_are_seeded(fitted):
    first, again, other = (paths_of(fitted.predict(paths=5, seed=seed)) for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).mean() > 0.9


def test_paths_beat_independent_draws_with_the_same_margins():
    data = DATA[DATA["unique_id"] == "a"]
    frame = ht.Forecaster("persistence", 8, alias="f").backtest(data, 300, stride=2, paths=40)
    shuffled = np.random.default_rng(0).permuted(paths_of(frame), axis=1)
    frame = frame.assign(g=frame["f"], **{f"g-path-{n + 1}": x for n, x in enumerate(shuffled.T)})
    joint, independent = ht.score(frame, data).to_dict("records")
    assert joint["energy_score"] < independent["energy_score"]
    assert joint["variogram_score"] < 0.7 * independent["variogram_score"]


def test_the_scores_of_paths_by_hand():
    paths = torch.tensor([[[0.0, 0.0, 5.0], [6.0, 8.0, 5.0], [0.0, 8.0, 5.0]]])
    scores = path_scores(paths, torch.tensor([[3.0, 4.0, torch.nan]]))
    assert scores["energy_score"] == pytest.approx(5 - (10 + 8 + 6) / 3 / 2)
    assert scores["variogram_score"] == pytest.approx((1 - (2**0.5 + 8**0.5) / 3) ** 2)


def test_ramps_and_energy_by_hand():
    stamps = pd.date_range("2020-01-01 23:00", periods=4, freq="30min", tz="UTC")
    paths = {"f-path-1": [0, 3, 6, 6], "f-path-2": [6, 0, 0, 0], "f-path-3": [1, 1, 1, 1]}
    frame = pd.DataFrame({"unique_id": "a", "ds": stamps, "y": [0, 2, 4, 6]} | paths)
    for within, direction, share in [
        (1, "both", 1),
        ("1h", "both", 2),
        ("1h", "up", 1),
        (1, "up", 0),
    ]:
        ramps = ht.scenarios.ramp_probability(frame, 5, within, direction=direction)
        assert ramps[["probability", "happened"]].to_numpy().tolist() == [[share / 3, 0]]
    energy = ht.scenarios.energy_quantiles(frame, [0.5])
    assert energy[["hours", "y", "f-q-50"]].to_numpy().tolist() == [[1, 1, 1.5], [1, 5, 1]]
    local = ht.scenarios.energy_quantiles(frame, [0.5], timezone="Europe/Paris")
    assert local[["hours", "f-q-50"]].to_numpy().tolist() == [[2, 3]]
    with pytest.raises(ConfigError, match="at least one step"):
        ht.scenarios.ramp_probability(frame, 5, "10min")
    with pytest.raises(DataError, match="paths=100"):
        ht.scenarios.energy_quantiles(frame[["unique_id", "ds"]])


def test_paths_say_what_they_need():
    with pytest.raises(BandsError, match="scenarios=True"):
        ht.Forecaster("persistence").fit(DATA[:100]).predict(paths=2)
