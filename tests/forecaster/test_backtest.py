import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from utilsforecast import losses
from utilsforecast.evaluation import evaluate

import hybridtorch as ht
from hybridtorch.errors import ConfigError, DataError, FitError, HybridTorchWarning
from tests.support.frames import Mean, fleet, quick_hybrid, wind

RAMP = np.arange(100.0)


def test_every_origin_has_all_its_targets_in_the_test_span():
    frame = ht.Forecaster("persistence", 3).backtest(RAMP, 5)
    assert list(frame) == ["unique_id", "ds", "cutoff", "y", "persistence"]
    assert frame["cutoff"].tolist() == [94] * 3 + [95] * 3 + [96] * 3
    assert frame["ds"].tolist() == frame["y"].tolist() == [95, 96, 97, 96, 97, 98, 97, 98, 99]
    assert frame["persistence"].tolist() == frame["cutoff"].tolist()


@pytest.mark.parametrize(("test", "size"), [(0.29, 29), (0.299, 29), (np.int64(7), 7), (1, 1)])
def test_a_share_is_rounded_down(test, size):
    assert len(ht.Forecaster("persistence").backtest(RAMP, test)) == size


def test_stride_skips_origins():
    frame = ht.Forecaster("persistence").backtest(RAMP, 10, stride=4)
    assert frame["cutoff"].tolist() == [89, 93, 97]


@pytest.mark.parametrize(
    ("options", "fitted_up_to"),
    [
        ({}, [94] * 5),
        ({"refit": 2}, [94, 94, 96, 96, 98]),
        ({"refit": True}, [94, 95, 96, 97, 98]),
        ({"refit": 2, "stride": 2}, [94, 94, 98]),
    ],
)
@pytest.mark.parametrize("pooling", ["local", "global"])
def test_a_refit_sees_the_data_up_to_its_origin(options, fitted_up_to, pooling):
    frame = ht.Forecaster(Mean(), pooling=pooling).backtest(RAMP, 5, **options)
    assert_allclose(frame["Mean"], np.array(fitted_up_to) / 2)


def test_a_failed_refit_names_the_series_and_the_origin():
    class Brittle(Mean):
        def fit(self, span):
            if span.y.shape[1] > 284:
                raise np.linalg.LinAlgError("singular")
            super().fit(span)

    with pytest.raises(FitError, match=r"'farm', fitted up to 2020-01-12 20:00.*singular"):
        ht.Forecaster(Brittle()).backtest(wind(), 20, refit=5)


def test_a_warning_from_a_refit_names_the_series_and_the_origin():
    class Doubtful(Mean):
        def fit(self, span):
            super().fit(span)
            if span.y.shape[1] == 285:
                warnings.warn("did not converge", HybridTorchWarning, stacklevel=1)

    with pytest.warns(HybridTorchWarning, match="'farm', fitted up to 2020-01-12 20:00: did not"):
        assert len(ht.Forecaster(Doubtful()).backtest(wind(), 20, refit=5)) == 20


def test_a_backtest_leaves_the_forecaster_unfitted():
    forecaster = ht.Forecaster("nielsen")
    forecaster.backtest(RAMP)
    assert "not fitted" in repr(forecaster)


@pytest.mark.parametrize("pooling", ["local", "global"])
def test_later_data_moves_neither_forecasts_nor_bands(pooling):
    data, cut = fleet(), pd.Timestamp("2020-01-12")
    changed = data.copy()
    changed.loc[data["ds"] > cut, ["y", "gust"]] *= 3
    options = {"past": ["gust"], "future": ["nwp"], "cycles": [24], "transform": "boxcox"}
    forecaster = ht.Forecaster(quick_hybrid(), 2, pooling=pooling, **options)
    one, other = (
        forecaster.backtest(rows, 60, refit=40, level=80).drop(columns="y")
        for rows in (data, changed)
    )
    early = one["cutoff"] <= cut
    assert_frame_equal(one[early], other[early], check_exact=True)
    assert (one[~early]["Residual"] != other[~early]["Residual"]).all()


def test_missing_targets_keep_their_rows_and_are_not_scored():
    y = RAMP.copy()
    y[[94, 96]] = np.nan
    frame = ht.Forecaster("persistence").backtest(y, 5)
    assert frame["y"].isna().tolist() == [False, True, False, False, False]
    assert frame["persistence"].tolist() == [93, 95, 95, 97, 98]
    assert ht.score(frame, y)[["n", "mae", "skill"]].iloc[0].tolist() == [4, 1.5, 0]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"test": 0}, ConfigError, "test must be"),
        ({"test": 1.0}, ConfigError, "test must be"),
        ({"test": "20%"}, ConfigError, "test must be"),
        ({"test": 2}, DataError, "fewer than horizon=3"),
        ({"test": 100}, DataError, "at least 110"),
        ({"test": 95}, DataError, "has 5 observed points.*before the test span"),
        ({"stride": 0}, ConfigError, "stride"),
        ({"refit": -1}, ConfigError, "refit"),
    ],
)
def test_impossible_splits_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        ht.Forecaster("persistence", 3).backtest(RAMP, **options)


def test_look_ahead_beats_a_random_walk_and_says_so_in_its_name(tmp_path):
    y = np.random.default_rng(0).normal(size=500).cumsum()
    skill = {}
    for protocol in ("causal", "lookahead"):
        model = ht.models.Ridge(lags=6)
        forecaster = ht.Forecaster(model, decomposition="emd", protocol=protocol)
        skill |= ht.score(forecaster.backtest(y), y).set_index("model")["skill"].to_dict()
    assert skill["Ridge"] < 0.03 < 0.2 < skill["Ridge_lookahead"]
    for call in (forecaster.fit, forecaster.predict):
        with pytest.raises(ConfigError, match="only backtest"):
            call(y)
    for call in (forecaster.save, forecaster.export):
        with pytest.raises(ConfigError, match="only backtest"):
            call(tmp_path / "model.pt")


def test_scores_equal_those_of_utilsforecast():
    data = fleet()
    frame = ht.Forecaster("nielsen").backtest(data, 30, level=80)
    train = data[data["ds"] <= data["unique_id"].map(frame.groupby("unique_id")["cutoff"].min())]
    ours = ht.score(frame, data, by="unique_id").set_index("unique_id")
    rows = frame.drop(columns="cutoff")
    metrics = [losses.mae, losses.mse, losses.rmse, losses.mape, losses.bias, losses.coverage]
    theirs = evaluate(rows, metrics, level=[80]).pivot(index="unique_id", columns="metric")
    for name, column in theirs["nielsen"].items():
        assert_allclose(ours[name.replace("_level", "-")], column)
    assert_allclose(ours["mase"], losses.mase(rows, ["nielsen"], 1, train)["nielsen"])
    assert len(evaluate(frame, [losses.mae])) == 3 * 30


def test_scores_per_step_on_a_ramp():
    frame = ht.Forecaster("persistence", 3).backtest(2 * RAMP, 10)
    frame["half"] = (frame["persistence"] + frame["y"]) / 2
    table = ht.score(frame, 2 * RAMP, by="step", capacity=200)
    steps = np.array([1, 2, 3, 1, 2, 3])
    errors = steps * [2, 2, 2, 1, 1, 1]
    assert table["step"].tolist() == steps.tolist()
    assert_allclose(table["bias"], -errors)
    assert_allclose(table["mase"], errors / 2)
    assert_allclose(table["skill"], [0, 0, 0, 0.5, 0.5, 0.5])
    assert_allclose(table[["nmae", "nrmse"]], np.c_[errors, errors] / 200)


def test_each_series_is_normalised_by_its_own_capacity():
    data, capacity = fleet(), pd.Series({"a": 50, "b": 5000, "c": 40})
    frame = ht.Forecaster("persistence").backtest(data, 30)
    shares = (frame["y"] - frame["persistence"]).abs() / frame["unique_id"].map(capacity)
    assert ht.score(frame, data, capacity=capacity)["nmae"].item() == pytest.approx(shares.mean())


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_a_backtest_read_back_from_csv_scores_the_same(tmp_path, zone):
    data = wind(start="2021-03-17", zone=zone, name="7")
    frame = ht.Forecaster("nielsen", 2).backtest(data)
    frame.to_csv(tmp_path / "backtest.csv", index=False)
    again = pd.read_csv(tmp_path / "backtest.csv")
    assert_frame_equal(ht.score(again, data), ht.score(frame, data))


def test_score_refuses_what_does_not_fit_together():
    data = wind()
    frame = ht.Forecaster("persistence").backtest(data, level=80)
    for arguments, message in [
        ((data, frame), "Pass the backtest first"),
        ((frame, data[:250]), "lack rows of series 'farm'"),
        ((frame.assign(note="text"), data), "'note' does not hold forecasts"),
        ((frame.iloc[:, :4], data), "one column for each model"),
        ((frame.drop(columns="persistence-lo-80"), data), "lacks its lower edge"),
        ((frame.assign(y=np.nan), data), "No target"),
    ]:
        with pytest.raises(DataError, match=message):
            ht.score(*arguments)


def test_rows_without_a_forecast_are_warned_of():
    data = fleet()
    frame = ht.Forecaster("persistence").backtest(data, 10)
    frame["other"] = frame["persistence"].mask(frame["unique_id"] == "a")
    with pytest.warns(HybridTorchWarning, match="other has no forecast"):
        table = ht.score(frame, data, by="unique_id")
    assert table["n"].tolist() == [10, 10, 10, 0, 10, 10]
    assert table["rmse"].isna().tolist() == [False, False, False, True, False, False]
