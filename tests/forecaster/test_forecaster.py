import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import hybridtorch as ht
from hybridtorch.errors import ConfigError, DataError, FitError
from hybridtorch.models import ARIMA, MLP, Residual
from tests.support.frames import Mean, quick_hybrid, wind


def test_columns_follow_nixtlas_conventions():
    forecaster = ht.Forecaster("arima", 3).fit(wind())
    frame = forecaster.predict(level=[95, 80])
    edges = ["arima-lo-95", "arima-lo-80", "arima-hi-80", "arima-hi-95"]
    assert list(frame) == ["unique_id", "ds", "arima", *edges]
    assert (np.diff(frame[[*edges[:2], "arima", *edges[2:]]]) > 0).all()


def test_the_seed_decides_the_result_and_leaves_torchs_generator_alone():
    def result(seed):
        forecaster = ht.Forecaster(MLP(lags=2, restarts=1), 2, seed=seed, bands=False)
        return forecaster.fit(wind(120)).predict()["MLP"].tolist()

    first = result(0)
    state = torch.manual_seed(5).get_state()
    assert result(0) == first
    assert result(1) != first
    assert torch.equal(torch.get_rng_state(), state)


def test_the_given_model_stays_unfitted_and_a_second_fit_starts_afresh():
    model = ARIMA((1, 0, 0))
    forecaster = ht.Forecaster(model, 2).fit(wind(seed=1)).fit(wind())
    assert model.fitted_order == []
    assert_frame_equal(forecaster.predict(), ht.Forecaster(model, 2).fit(wind()).predict())


def test_a_failed_fit_keeps_the_earlier_one():
    forecaster = ht.Forecaster("nielsen", 2).fit(wind())
    before = forecaster.predict()
    with pytest.raises(DataError):
        forecaster.fit(wind(5))
    assert_frame_equal(forecaster.predict(), before)


def test_history_appended_row_by_row_gives_what_the_backtest_does():
    data = wind(900)
    data.loc[[440, 441, 630, 885], "y"] = np.nan
    forecaster = ht.Forecaster(Residual(ARIMA((1, 0, 1)), quick_hybrid()), 3)
    backtest = forecaster.backtest(data, 10, level=80)
    forecaster.fit(data[:890])
    assert_frame_equal(forecaster.predict(level=80), forecaster.predict(data[:890], level=80))
    singly = pd.concat([forecaster.predict(data[:end], level=80) for end in range(890, 898)])
    assert_allclose(singly.iloc[:, 2:], backtest.iloc[:, 4:], atol=1e-8)


def test_new_history_must_be_long_enough_and_have_the_same_step():
    forecaster = ht.Forecaster("seasonal_naive", 2).fit(wind())
    with pytest.raises(DataError, match=r"'farm' has 5 observed points.* at least 24"):
        forecaster.predict(wind(5))
    with pytest.raises(DataError, match=r"step of 10 minutes, but 1 hour"):
        forecaster.predict(wind(freq="10min"))


def test_cycles_refuse_history_that_gained_or_lost_its_zone():
    forecaster = ht.Forecaster("persistence", cycles=[24]).fit(wind())
    with pytest.raises(DataError, match="time zone"):
        forecaster.predict(wind(zone="Asia/Tokyo"))


def test_the_log_transform_forecasts_the_geometric_mean():
    y = np.exp(np.random.default_rng(0).normal(0, 2, 400))
    frame = ht.Forecaster(Mean(), transform="log").fit(y).predict(level=95)
    assert frame["Mean"].item() == pytest.approx(np.exp(np.log(y).mean()))
    assert frame["Mean-lo-95"].item() >= 0


def test_box_cox_finds_a_square_root():
    y = np.random.default_rng(0).normal(10, 2.5, 3000) ** 2
    forecaster = ht.Forecaster(Mean(), transform="boxcox", bands=False).fit(y)
    assert forecaster.model.power == pytest.approx(0.5, abs=0.08)
    assert forecaster.predict()["Mean"].item() == pytest.approx(100, rel=0.02)


def test_the_square_root_takes_zeros(tmp_path):
    y = np.tile([0.0, 4.0], 20)
    forecaster = ht.Forecaster(Mean(), transform="sqrt").fit(y)
    assert forecaster.predict()["Mean"].item() == pytest.approx(1)
    forecaster.export(tmp_path / "model.pt")
    with pytest.raises(DataError, match="non-negative"):
        forecaster.predict(y - 1)


def test_a_transform_locates_a_value_that_it_cannot_take():
    forecaster = ht.Forecaster("nielsen", transform="log", screen=False).fit(wind())
    data = wind()
    data.loc[2, "y"] = 0
    for method in (forecaster.predict, forecaster.fit):
        with pytest.raises(DataError, match=r"is 0 at 2020-01-01 02:00.*positive"):
            method(data)


@pytest.mark.parametrize(
    ("options", "lower", "upper"),
    [({"capacity": 32}, 0, 32), ({"capacity": 99, "bounds": (28, 32)}, 28, 32)],
)
def test_forecasts_and_bands_keep_within_the_bounds(options, lower, upper):
    data = wind(600)
    free, held = (
        ht.Forecaster("persistence", 2, **given).backtest(data, level=95).iloc[:, 4:].to_numpy()
        for given in ({}, options)
    )
    assert free.max() > upper
    assert held.min() >= lower
    assert held.max() == upper


def test_the_loss_reaches_the_learner():
    y = np.random.default_rng(0).exponential(size=1500)  # mean 1, median 0.69
    found = {
        loss: ht.Forecaster(MLP(lags=1, restarts=1), loss=loss).backtest(y)["MLP"].mean()
        for loss in ("mae", "huber", "mse")
    }
    assert np.log(2) - 0.06 < found["mae"] < found["huber"] < found["mse"]
    assert found["mse"] == pytest.approx(1, abs=0.06)


def test_printing_shows_the_tree():
    forecaster = ht.Forecaster(quick_hybrid(), 2, decomposition="wavelet", bands=False)
    assert "not fitted" in repr(forecaster)
    text = repr(forecaster.fit(wind()))
    assert "Wavelet" in text
    assert text.count("ARIMA(1,0,0;") == len(forecaster.model.front_end.names)


@pytest.mark.parametrize("mode", ["components", "inputs"])
@pytest.mark.parametrize("pooling", ["local", "global"])
def test_components_add_up_to_the_series(mode, pooling):
    options = {"decomposition": "wavelet", "decomposition_mode": mode, "pooling": pooling}
    forecaster = ht.Forecaster("nielsen", **options).fit(wind())
    frame = forecaster.components(wind())
    assert list(frame)[-1] == "trend"
    assert frame["ds"].iloc[-1] == wind()["ds"].iloc[-1]
    assert_allclose(frame.iloc[:, 3:].sum(axis=1), frame["y"])


def test_members_add_up_to_the_hybrid():
    forecaster = ht.Forecaster(quick_hybrid(), 3).fit(wind())
    frame = forecaster.members(origins=4)
    assert list(frame) == ["unique_id", "ds", "cutoff", "Residual", "base", "corrector"]
    assert_allclose(frame["base"] + frame["corrector"], frame["Residual"])
    assert_allclose(frame["Residual"][-3:], forecaster.predict()["Residual"])
    with pytest.raises(ConfigError, match="decomposes nothing"):
        forecaster.components()


def test_members_include_the_possibilistic_band():
    frame = ht.Forecaster("farimax", 2, bands=False).fit(wind(150)).members()
    assert (frame["farimax-possible-lo"] < frame["farimax"]).all()
    assert (frame["farimax"] < frame["farimax-possible-hi"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "zang"}, "Did you mean 'zhang'"),
        ({"model": ht.presets.zhang}, "Call it"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 1.5}, "horizon"),
        ({"horizon": 10**9}, "limit"),
        ({"decomposition": "kalmann"}, "Did you mean 'kalman'"),
        ({"decomposition": 3}, "FrontEnd"),
        ({"past": ["a"], "future": ["a"]}, "twice"),
        ({"future": ["y"]}, "cannot be"),
        ({"circular": ["a"]}, "circular"),
        ({"cycles": [1]}, "cycles"),
        ({"transform": "exp"}, "transform"),
        ({"loss": "l2"}, "loss"),
        ({"capacity": -1}, "capacity"),
        ({"capacity": True}, "capacity"),
        ({"bounds": (2, 1)}, "bounds"),
        ({"bounds": 5}, "bounds"),
        ({"pooling": "shared"}, "pooling"),
        ({"validation": 20}, "validation"),
        ({"trainer": "gpu"}, "TrainerOptions"),
        ({"workers": 0}, "workers"),
        ({"protocol": "lookahead"}, "decomposes nothing"),
        ({"seed": -1}, "seed"),
        ({"alias": "y"}, "alias"),
        ({"alias": "a-lo-80"}, "alias"),
        ({"alias": 3}, "alias"),
    ],
)
def test_wrong_options_are_refused_at_once(options, message):
    with pytest.raises(ConfigError, match=message):
        ht.Forecaster(**{"model": "arima"} | options)


def test_use_before_fit_is_refused(tmp_path):
    forecaster = ht.Forecaster("arima")
    for call in (forecaster.predict, lambda: forecaster.save(tmp_path / "m.safetensors")):
        with pytest.raises(FitError, match="not fitted"):
            call()


@pytest.mark.parametrize(
    ("forward", "message"),
    [
        (lambda y: y, "shape"),
        (lambda y: y[..., None] * np.nan, "not finite"),
        (lambda y: 1 / 0, "'farm'.*ZeroDivisionError"),
    ],
)
def test_a_faulty_model_is_reported(forward, message):
    class Faulty(ht.Model):
        def forward(self, y, past, future):
            return forward(y)

    with pytest.raises(FitError, match=message):
        ht.Forecaster(Faulty(), bands=False).fit(wind()).predict()


def test_no_tensor_is_made_on_the_default_device():
    options = {"past": ["gust"], "cycles": [24], "pooling": "global", "capacity": 50}
    forecaster = ht.Forecaster(quick_hybrid(), 2, decomposition="moving_average", **options)

    def run():
        backtest = forecaster.backtest(wind(), level=80)
        forecaster.fit(wind())
        frames = forecaster.predict(level=80), forecaster.members(), forecaster.components()
        return *frames, ht.score(backtest, wind())

    with torch.device("meta"):
        found = run()
    for frame, expected in zip(found, run(), strict=True):
        assert_frame_equal(frame, expected)


SILENT = """
import numpy as np
import hybridtorch as ht

y = np.random.default_rng(0).normal(size=150).cumsum()
model = ht.presets.zhang(order=(0, 1, 0), lags=2, optimizer="adam")
forecaster = ht.Forecaster(model, 2, finetune=ht.training.FineTuning(epochs=1))
assert len(forecaster.fit(y).predict(level=80)) == 2
"""


def test_fit_and_predict_print_and_write_nothing_in_a_read_only_folder(tmp_path):
    tmp_path.chmod(0o555)
    try:
        run = subprocess.run(
            [sys.executable, "-c", SILENT],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
    finally:
        tmp_path.chmod(0o755)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
    assert list(tmp_path.iterdir()) == []
