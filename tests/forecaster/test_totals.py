import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hybridtorch as ht
from hybridtorch.errors import BandsError, ConfigError, DataError, ExportError, HybridTorchWarning
from tests.support.frames import walks

GROUPS = {"north": ["a", "b"], "all": ["north", "c"]}


def forecaster(total="fleet", **options):
    return ht.Forecaster("persistence", 3, total=total, alias="f", **options)


def wide(frame, column="f"):
    keys = ["cutoff", "ds"] if "cutoff" in frame else "ds"
    return frame.pivot(index=keys, columns="unique_id", values=column)


@pytest.mark.parametrize("correlation", [pytest.param(0.0, marks=pytest.mark.slow), 0.8])
def test_the_band_of_a_total_is_that_of_a_sum_of_correlated_normals(correlation):
    data = walks(1500, correlation)
    frame = forecaster().backtest(data, 500, level=80, quantiles=[0.1])
    row = ht.score(frame, data, by="unique_id").set_index("unique_id").loc["fleet"]
    deviation = np.sqrt(3 + 6 * correlation) * np.sqrt([1, 2, 3]).mean()
    assert row["width-80"] == pytest.approx(2 * stats.norm.ppf(0.9) * deviation, rel=0.08)
    assert row["coverage-80"] == pytest.approx(0.8, abs=0.04)
    assert_array_equal(frame["f-lo-80"], frame["f-q-10"])
    assert list(frame)[4:] == ["f", "f-lo-80", "f-hi-80", "f-q-10"]


def test_groups_add_up_exactly_and_survive_saving(tmp_path):
    fitted = forecaster(GROUPS).fit(walks(200))
    frame = fitted.predict(level=80, paths=2)
    for column in ("f", "f-path-2"):
        x = wide(frame, column)
        assert_array_equal(x["north"], x["a"] + x["b"])
        assert_array_equal(x["all"], x["a"] + x["b"] + x["c"])
    fitted.save(tmp_path / "m.safetensors")
    loaded = ht.load(tmp_path / "m.safetensors")
    pd.testing.assert_frame_equal(loaded.predict(level=80, paths=2), frame)
    with pytest.raises(ExportError, match="'north' is a total"):
        loaded.export(tmp_path / "m.pt", series="north")


def test_a_missing_member_never_makes_a_smaller_total():
    data = walks(200)
    holed = data.assign(y=data["y"].mask((data["unique_id"] == "b") & data.index.isin([390, 399])))
    with pytest.warns(HybridTorchWarning, match="actual value is blank.*'b'"):
        frame = forecaster().backtest(holed, 30, stride=2)
    actual = wide(frame, "y").dropna(subset=["a"])
    assert actual["b"].isna().any()
    assert_allclose(actual["fleet"], actual[["a", "b", "c"]].sum(axis=1, skipna=False))

    fitted = forecaster(bands=False).fit(data)
    with pytest.warns(HybridTorchWarning, match="'b' had no value at"):
        x = wide(fitted.predict(holed))
    assert len(x) == 3
    assert_allclose(x["fleet"], holed.groupby("unique_id")["y"].last().sum())
    with pytest.warns(HybridTorchWarning, match="'fleet' is left out.*'b'"):
        frame = fitted.predict(data[data["unique_id"] != "b"])
    assert set(frame["unique_id"]) == {"a", "c"}
    assert "fleet" in frame.attrs["failures"]


def test_series_of_different_lengths_share_their_origins():
    data = walks(200).drop(index=range(37))
    assert wide(forecaster().backtest(data, stride=4)).notna().all(axis=None)


def test_a_total_is_scored_apart_and_against_the_sum_of_the_capacities():
    data = walks(200)
    frame = forecaster().backtest(data)
    plain = ht.score(forecaster(None).backtest(data), data)
    pd.testing.assert_frame_equal(ht.score(frame, data), plain)
    frame.attrs = {}
    with pytest.raises(DataError, match="total="):
        ht.score(frame, data)
    row = ht.score(frame, data, by="unique_id", capacity=500, total="fleet").iloc[-1]
    assert (row["unique_id"], row["skill"]) == ("fleet", pytest.approx(0, abs=1e-9))
    assert row["nmae"] == pytest.approx(row["mae"] / 1500)


@pytest.mark.parametrize(
    ("total", "message"),
    [
        ("a", "is a series of the data"),
        ({"x": ["a", "d"]}, "neither a series nor a total"),
        ({"x": ["a", "z"], "z": ["x"]}, "holds itself"),
        ({"x": ["a", "z"], "z": ["a"]}, "count 'a' twice"),
        ({"x": []}, "must be a name"),
    ],
)
def test_wrong_totals_are_refused(total, message):
    with pytest.raises((ConfigError, DataError), match=message):
        forecaster(total).fit(walks(50))


def test_series_that_never_overlap_have_a_total_without_bands():
    data = walks(200).drop(index=[*range(100, 200), *range(200, 300)])
    fitted = forecaster().fit(data)
    with (
        pytest.warns(HybridTorchWarning),
        pytest.raises(BandsError, match="all series have values"),
    ):
        fitted.predict(level=50)


@pytest.mark.slow
def test_the_audit_sees_a_total_that_learns_from_the_test_span(monkeypatch):
    from hybridtorch.forecaster import joint

    assert ht.audit(forecaster(screen=False), walks(120), cuts=1).causal
    honest = joint.with_copula
    monkeypatch.setattr(joint, "with_copula", lambda state, panel, _: honest(state, panel))
    found = ht.audit(forecaster(screen=False), walks(120), cuts=1)
    assert found.leaking_parts == ["totals and paths"]
