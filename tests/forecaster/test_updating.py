"""After any updates, saves and loads, `predict()` is `predict(all the rows)`."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import hybridtorch as ht
from hybridtorch.errors import DataError, HybridTorchWarning

pytestmark = pytest.mark.filterwarnings("ignore::hybridtorch.errors.HybridTorchWarning")
HOURS = pd.date_range("2024-03-15", periods=700, freq="h", tz="Europe/Paris")


def fleet(names=(7, 8)):
    """Return series that share a wind, whose forecast is a column too."""
    random = np.random.default_rng(0)
    wind = pd.Series(random.normal(size=len(HOURS))).ewm(alpha=0.3).mean().to_numpy()
    return pd.concat(
        [
            pd.DataFrame({"unique_id": name, "ds": HOURS, "wind": wind}).assign(
                y=10 + 5 * np.roll(wind, at) + random.normal(0, 0.3, len(HOURS)),
                heat=random.normal(size=len(HOURS)),
            )
            for at, name in enumerate(names)
        ],
        ignore_index=True,
    )


def network():
    return ht.presets.mlp(lags=3, restarts=1)


@pytest.mark.parametrize(
    "options",
    [{}, {"past": "heat", "pooling": "global"}, {"past": "heat", "neighbours": True}],
    ids=str,
)
def test_rows_that_overlap_come_late_or_are_corrected(options, tmp_path):
    data, random = fleet(), np.random.default_rng(1)
    known = data[data["ds"] < HOURS[200]]
    forecaster = ht.Forecaster(network(), 3, bands=False, **options).fit(known)
    for now in range(230, 700, 60):
        rows = data[data["ds"].between(HOURS[now - random.integers(20, 220)], HOURS[now])].copy()
        rows[["y", "heat"]] += random.normal(0, 0.1, (len(rows), 2))
        rows.loc[random.random(len(rows)) < 0.3, "y"] = np.nan
        rows.loc[rows["ds"] > HOURS[now - random.integers(0, 15)], random.choice(["y", "heat"])] = (
            np.nan
        )
        rows = rows.sample(frac=0.7, random_state=now)
        known = rows.set_index(["unique_id", "ds"]).combine_first(
            known.set_index(["unique_id", "ds"])
        )
        known = known.reset_index()
        forecaster.update(rows.assign(ds=rows["ds"].dt.tz_convert("UTC"))).save(tmp_path / "m")
        forecaster = ht.load(tmp_path / "m")
        assert_frame_equal(forecaster.predict(), forecaster.predict(known), rtol=1e-12)


def test_values_that_arrive_apart_meet_in_their_row():
    data = fleet(["a"])
    forecaster = ht.Forecaster(network(), 3, past="heat", bands=False).fit(data[:200])
    forecaster.update(data[200:210].assign(y=np.nan)).update(data[200:210].assign(heat=np.nan))
    assert_frame_equal(forecaster.predict(), forecaster.predict(data[:210]))


def test_a_late_row_before_a_long_gap_still_counts():
    data = fleet(["a"]).assign(ds=range(700))
    forecaster = ht.Forecaster(network(), 3, bands=False).fit(data[:200])
    with pytest.warns(HybridTorchWarning, match="lacks 400 values from 200"):
        forecaster.update(data[600:601])
    before = forecaster.predict()
    after = forecaster.update(data[200:205]).predict()
    assert not after.equals(before)
    assert_frame_equal(after, forecaster.predict(pd.concat([data[:205], data[600:601]])))


def test_the_same_update_twice_changes_nothing_and_the_file_stops_growing(tmp_path):
    data, path, sizes = fleet(["a"]), tmp_path / "m", []
    forecaster = ht.Forecaster(network(), 3, bands=False, screen=False).fit(data[:200])
    for now in (300, 400, 700):
        forecaster.update(data[:now]).save(path)
        once = path.read_bytes()
        ht.load(path).update(data[:now]).save(path)
        assert sorted(path.read_bytes()) == sorted(once)  # the header's order is not fixed
        sizes.append(len(once))
    assert max(sizes) < min(sizes) + 50


def test_future_values_and_weather_runs_are_kept_too(tmp_path):
    data = fleet(["a"])
    weather = data[["ds", "wind"]]
    plain = ht.Forecaster(network(), 3, future="wind", bands=False).fit(data[:200])
    plain.update(data[200:220].drop(columns="wind"), future=weather[200:223])
    assert_frame_equal(plain.predict(), plain.predict(data[:220], future=weather))

    runs = pd.concat(
        weather[at : at + 20].assign(
            issued=HOURS[at], wind=lambda run, at=at: run["wind"] + at % 5 / 9
        )
        for at in range(0, 680, 6)
    )
    history = data.drop(columns="wind")
    forecaster = ht.Forecaster(network(), 3, future="wind", bands=False)
    forecaster.fit(history[:200], future=runs[runs["issued"] < HOURS[200]])
    for now in (350, 500, 650):
        new = runs[runs["issued"].between(HOURS[now - 160], HOURS[now])]
        forecaster.update(history[now - 150 : now]).update(future=new).save(tmp_path / "m")
        forecaster = ht.load(tmp_path / "m")
        assert_frame_equal(forecaster.predict(), forecaster.predict(history[:now], future=runs))


def test_a_shared_model_takes_a_new_series_and_a_local_one_says_that_it_cannot():
    data = fleet(["a", "b", "c"])
    old = data[data["unique_id"] != "c"]
    shared = ht.Forecaster("nielsen", 3, pooling="global", bands=False).fit(old)
    expected = shared.predict(data)
    assert_frame_equal(shared.update(data).predict(), expected)
    with pytest.warns(HybridTorchWarning, match="No model was fitted for 1 series"):
        ht.Forecaster("nielsen", 3, bands=False).fit(old).update(data)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.assign(unique_id="b"), "No model was fitted"),
        (lambda rows: rows.assign(ds=rows["ds"].dt.tz_localize(None)), "same kind"),
        (lambda rows: rows.assign(ds=rows["ds"] + pd.Timedelta("7min")), "step|grid"),
        (lambda rows: rows[:1].assign(ds=HOURS[-1] + pd.Timedelta(days=3650)), "jumps from"),
        (lambda rows: pd.concat([rows, rows.assign(y=0.0)]), "Conflicting"),
        (lambda rows: rows.drop(columns="y"), "'y'"),
        (lambda rows: rows.assign(y=np.inf), "have inf in 'y' at 2024-03-23 08:00"),
    ],
)
def test_rows_that_cannot_be_right_are_refused_and_nothing_changes(change, message):
    data = fleet(["a"])
    forecaster = ht.Forecaster("persistence", 3, bands=False).fit(data[:200])
    before = forecaster.predict()
    with pytest.raises(DataError, match=message):
        forecaster.update(change(data[200:210]))
    assert_frame_equal(forecaster.predict(), before)


def test_a_shared_model_does_not_take_on_a_series_with_its_totals_name():
    data = fleet()
    forecaster = ht.Forecaster("persistence", 3, bands=False, pooling="global", total="all")
    before = forecaster.fit(data).predict()
    with pytest.raises(DataError, match="The total 'all' is a series"):
        forecaster.update(data[:100].assign(unique_id="all"))
    assert_frame_equal(forecaster.predict(), before)
