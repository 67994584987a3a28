import os

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from threadpoolctl import threadpool_info

import hybridtorch as ht
from hybridtorch.errors import ConfigError, DataError, FitError, HybridTorchWarning
from hybridtorch.forecaster import workers
from hybridtorch.models import MLP, Ridge
from tests.support.frames import Mean, fleet, quick_hybrid, wind

POOLINGS = ["local", "global"]


def test_each_series_is_forecast_as_if_alone():
    def run(data):
        forecaster = ht.Forecaster(quick_hybrid(), 3, past=["gust"], cycles=[24])
        return forecaster.backtest(data, level=80), forecaster.fit(data).predict(level=80)

    alone = [run(rows) for _, rows in fleet().groupby("unique_id")]
    for together, parts in zip(run(fleet()[::-1]), zip(*alone, strict=True), strict=True):
        assert_frame_equal(together, pd.concat(parts, ignore_index=True))


def test_a_shared_model_works_in_each_series_units():
    forecaster = ht.Forecaster(Mean(), pooling="global").fit(fleet())
    assert_allclose(forecaster.predict()["Mean"], fleet().groupby("unique_id")["y"].mean())
    assert all(model is forecaster.model for model in forecaster.models.values())
    with pytest.raises(ConfigError, match="Pick one"):
        _ = ht.Forecaster(Mean()).fit(fleet()).model


def test_a_shared_model_keeps_the_phase_of_series_with_other_starts():
    parts = [wind(240, seed)[7 * seed :].assign(unique_id=seed) for seed in range(3)]
    options = {"past": ["gust"], "future": ["nwp"], "cycles": [24], "pooling": "global"}
    data = pd.concat(parts)
    frame = ht.Forecaster(ht.models.ARIMA((1, 0, 0)), **options).backtest(data, 40)
    assert (ht.score(frame, data, by="unique_id")["rmse"] < 0.45).all()


def test_only_a_shared_model_forecasts_new_series():
    old = wind(name="a", seed=1)
    new = pd.concat([old, old.assign(unique_id="z", y=5 * old["y"] + 3)])
    frame = ht.Forecaster(Ridge(lags=2), pooling="global").fit(fleet()).predict(new, level=80)
    assert_allclose(frame.iloc[1, 2:].astype(float), 5 * frame.iloc[0, 2:].astype(float) + 3)
    with pytest.warns(HybridTorchWarning, match="'z' is not one that was fitted"):
        frame = ht.Forecaster(Ridge(lags=2)).fit(fleet()).predict(new)
    assert list(frame["unique_id"]) == ["a"]
    assert list(frame.attrs["failures"]) == ["z"]


def test_a_shared_model_never_learns_from_another_series_test_span():
    data = pd.concat([wind(300, 1, name="early"), wind(350, 2, name="late")], ignore_index=True)
    changed = data.assign(y=data["y"].mask(data.index >= 300 + 280, 0.0))
    forecaster = ht.Forecaster(Ridge(lags=2), pooling="global")
    one, other = (forecaster.backtest(rows, 20)[:20] for rows in (data, changed))
    assert_frame_equal(one, other, check_exact=True)


def test_a_shared_model_that_is_left_little_data_is_warned_of():
    data = pd.concat([wind(60, name="old"), wind(300, start="2021-01-01", name="new")])
    with pytest.warns(HybridTorchWarning, match="learns from 12% .*'old'"):
        frame = ht.Forecaster("nielsen", pooling="global").backtest(data, 20)
    assert frame.groupby("unique_id").size().tolist() == [20, 20]


@pytest.mark.parametrize("value", [0.0, 7.0])
def test_a_stopped_turbine_keeps_its_value_and_leaves_a_shared_model_alone(value):
    data = pd.concat([fleet(), wind(name="stopped").assign(y=value)])
    forecaster = ht.Forecaster(quick_hybrid(), 2, pooling="global", past=["gust"])
    frame = forecaster.fit(data).predict(level=80)
    assert_allclose(frame.iloc[-2:, 2:], value, atol=1e-6)
    assert_frame_equal(frame[:-2], forecaster.fit(fleet()).predict(level=80))


BAD = {
    "short": wind(4, name="bad"),
    "single": wind(1, name="bad"),
    "empty": wind(name="bad").assign(y=np.nan),
    "infinite": wind(name="bad").assign(y=lambda rows: rows.y.mask(rows.index == 9, np.inf)),
}


@pytest.mark.parametrize("fault", BAD)
@pytest.mark.parametrize("pooling", POOLINGS)
def test_one_bad_series_is_named_and_the_rest_are_kept(fault, pooling):
    data = pd.concat([BAD[fault], fleet()])
    forecaster, clean = (ht.Forecaster("nielsen", 2, pooling=pooling) for _ in range(2))
    with pytest.warns(HybridTorchWarning, match="Left out. Series 'bad'"):
        backtest = forecaster.backtest(data)
    with pytest.warns(HybridTorchWarning, match="Left out. Series 'bad'"):
        forecaster.fit(data)
    with pytest.warns(HybridTorchWarning, match="Left out. Series 'bad'"):
        forecast = forecaster.predict(data)
    assert list(forecaster.failures) == list(backtest.attrs["failures"]) == ["bad"]
    assert "Series 'bad'" in repr(forecaster)
    assert_frame_equal(backtest, clean.backtest(fleet()))
    assert_frame_equal(forecast, clean.fit(fleet()).predict())
    assert len(ht.score(backtest, data, by="unique_id")) == 3


def test_a_series_within_a_shared_models_warm_up_is_not_scored():
    data = pd.concat([wind(name="long"), wind()[-30:].assign(unique_id="new")])
    with pytest.warns(HybridTorchWarning, match=r"'new' has 15 observed points.* at least 24"):
        frame = ht.Forecaster("seasonal_naive", pooling="global").backtest(data, 15)
    assert set(frame["unique_id"]) == {"long"}


def test_if_every_series_fails_the_first_error_is_raised():
    with pytest.raises(DataError, match="Series 'a' has 4"):
        ht.Forecaster("nielsen").fit(fleet().groupby("unique_id").head(4))


@pytest.mark.parametrize("pooling", POOLINGS)
def test_each_series_has_its_own_capacity(pooling):
    capacity = {"a": 40, "b": 4000, "c": 30}
    forecaster = ht.Forecaster("persistence", pooling=pooling, capacity=capacity).fit(fleet())
    frame = forecaster.predict(fleet().assign(y=1e6))
    assert frame["persistence"].tolist() == [40, 4000, 30]


def test_future_values_are_matched_to_their_series():
    data = fleet()
    ends = data.groupby("unique_id").tail(2)
    forecaster = ht.Forecaster(quick_hybrid(), 2, future=["nwp"]).fit(data.drop(ends.index))
    expected = forecaster.predict(data.assign(y=data["y"].drop(ends.index)))
    assert_frame_equal(forecaster.predict(future=ends[::-1]), expected)
    with pytest.warns(HybridTorchWarning, match="'c' has no value of the future covariate"):
        assert len(forecaster.predict(future=ends[:4])) == 4


@pytest.mark.parametrize("kind", ["int64", "category"])
def test_series_names_need_not_be_text(kind):
    data = fleet()
    data["unique_id"] = data["unique_id"].map({"a": 10, "b": 2, "c": 3}).astype(kind)
    forecaster = ht.Forecaster("persistence", capacity={10: 1e4, 2: 1e4, 3: 1e4}).fit(data)
    assert forecaster.predict()["unique_id"].tolist() == [2, 3, 10]
    assert len(forecaster.predict(data.astype({"unique_id": str}))) == 3


class Witness(Mean):
    """Notes where, and on how many threads, it was fitted."""

    def fit(self, span):
        super().fit(span)
        self.process = os.getpid()
        self.threads = max(torch.get_num_threads(), *(p["num_threads"] for p in threadpool_info()))
        if self.mean > 1000:
            raise ValueError("too large")


def test_short_work_stays_in_this_process():
    with pytest.warns(HybridTorchWarning, match="'b'.*too large"):
        models = ht.Forecaster(Witness()).fit(fleet()).models.values()
    assert {model.process for model in models} == {os.getpid()}


@pytest.mark.slow
def test_workers_run_on_one_thread_each_and_report_failures():
    with pytest.warns(HybridTorchWarning, match="'b'.*too large"):
        models = ht.Forecaster(Witness(), workers=2).fit(fleet()).models.values()
    assert os.getpid() not in {model.process for model in models}
    assert [model.threads for model in models] == [1, 1]


@pytest.mark.slow
def test_long_work_goes_to_workers_unasked(monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_WORKERS_SECONDS", 0.0)
    monkeypatch.setattr(workers, "_cores", lambda: 2)
    data = fleet().assign(y=lambda rows: np.log(rows.y))
    models = ht.Forecaster(Witness()).fit(data).models.values()
    assert [model.process == os.getpid() for model in models] == [True, False, False]


@pytest.mark.slow
def test_workers_give_the_same_result(tmp_path):
    one, two = (ht.Forecaster(MLP(lags=2), 2, workers=count).fit(fleet()) for count in (1, 2))
    two.save(tmp_path / "m.safetensors")
    two.export(tmp_path / "m.pt")
    for other in (two, ht.load(tmp_path / "m.safetensors")):
        assert_frame_equal(other.predict(level=80), one.predict(level=80), check_exact=True)


@pytest.mark.slow
def test_a_worker_that_dies_is_reported():
    parent = os.getpid()

    class Fatal(Mean):
        def fit(self, span):
            assert os.getpid() != parent
            os._exit(1)

    with pytest.raises(FitError, match="worker process died"):
        ht.Forecaster(Fatal(), workers=2).fit(fleet())
