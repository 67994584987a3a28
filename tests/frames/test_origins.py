"""Backtests from listed cutoffs, and on a daily schedule."""

import numpy as np
import pandas as pd
import pytest

import hybridtorch as ht
from hybridtorch.errors import ConfigError, DataError, HybridTorchWarning
from tests.support.frames import Mean
from tests.support.weather import hours

STAMPS = hours(24 * 12, "2021-03-20")
RAMP = pd.DataFrame({"unique_id": "a", "ds": STAMPS, "y": np.arange(len(STAMPS), dtype=float)})


def test_the_fit_ends_at_the_first_cutoff_and_a_refit_at_its_own():
    cutoffs, forecaster = STAMPS[[200, 100, 150]], ht.Forecaster(Mean(), 2)
    assert forecaster.backtest(RAMP, cutoffs=cutoffs)["Mean"].tolist() == [50] * 6
    rows = forecaster.backtest(RAMP, cutoffs=cutoffs, refit=2)
    assert rows["Mean"].tolist() == [50] * 4 + [100] * 2
    assert rows["y"].tolist() == [101, 102, 151, 152, 201, 202]


def test_a_cutoff_may_lie_in_a_gap_and_its_targets_past_the_end():
    data = RAMP.assign(y=RAMP["y"].mask(RAMP.index.isin([*range(95, 102), 285, 286, 287])))
    rows = ht.Forecaster("persistence", 3).backtest(data, cutoffs=["2021-03-24 04:00", STAMPS[286]])
    assert rows["persistence"].tolist() == [94] * 3 + [284] * 3
    assert rows["ds"].iloc[-1] == STAMPS[-1] + pd.Timedelta("2h")
    assert ht.score(rows, data)[["n", "mae"]].iloc[0].tolist() == [2, 8.5]


@pytest.mark.parametrize(
    ("cutoffs", "error", "message"),
    [
        (["2021-03-25 04:30"], DataError, "such as 2021-03-25 04:00"),
        (["2020-01-01"], DataError, "runs from 2021-03-20"),
        ([100], ConfigError, "in a time zone"),
        (["soon"], ConfigError, "must be times"),
        ([], ConfigError, "is empty"),
    ],
)
def test_wrong_cutoffs_are_refused(cutoffs, error, message):
    with pytest.raises(error, match=message):
        ht.Forecaster("persistence").backtest(RAMP, cutoffs=cutoffs)


def test_cutoffs_after_the_data_are_warned_of():
    with pytest.warns(HybridTorchWarning, match="ends before 1 cutoff"):
        rows = ht.Forecaster("persistence").backtest(RAMP, cutoffs=[STAMPS[99], "2022-01-01"])
    assert len(rows) == 1


@pytest.mark.parametrize(("start", "length"), [("2021-03-20", 23), ("2021-10-23", 25)])
def test_a_daily_schedule_keeps_local_time_across_a_clock_change(start, length):
    data = RAMP.assign(ds=hours(len(RAMP), start))
    rows = ht.Forecaster("persistence", 39).backtest(data, 0.6, day_ahead="09:00 Europe/Paris")
    cutoff, ds = (rows[name].dt.tz_convert("Europe/Paris") for name in ("cutoff", "ds"))
    assert set(cutoff.dt.hour) == {9} and ds.is_unique
    assert set(ds.groupby(cutoff).size()) == {24, length}
    assert set(ds.diff().dropna()) == {pd.Timedelta("1h")} and ds.iloc[0].hour == 0
    assert ht.score(rows, data, by="step")["step"].min() == 15


def test_a_days_forecast_is_that_of_the_backtest():
    forecaster, gate = ht.Forecaster("persistence", 40), "09:00 Europe/Paris"
    rows = forecaster.backtest(RAMP, 0.5, day_ahead=gate)
    rows = rows[rows["cutoff"] == rows["cutoff"].iloc[-1]]
    forecast = forecaster.fit(RAMP).predict(
        RAMP[RAMP["ds"] <= rows["cutoff"].iloc[0] + pd.Timedelta("2h")], day_ahead=gate
    )
    assert forecast[["ds", "persistence"]].equals(
        rows[["ds", "persistence"]].reset_index(drop=True)
    )


def test_a_horizon_that_misses_the_next_days_end_is_refused_with_the_one_that_works():
    with pytest.raises(ConfigError, match="Use horizon=38"):
        ht.Forecaster("persistence", 24).backtest(RAMP, 0.5, day_ahead="09:00")
    assert len(ht.Forecaster("persistence", 38).backtest(RAMP, 0.5, day_ahead="09:00")) % 24 == 0


def test_a_plot_of_a_day_ahead_backtest_joins_its_days_and_counts_steps_from_the_gate():
    rows = ht.Forecaster("persistence", 38).backtest(RAMP, 0.5, day_ahead="09:00")
    assert len(ht.plots.backtest(rows).axes[0].lines[0].get_ydata()) == len(rows)
    forecast, actual = ht.plots.backtest(rows, step=20).axes[0].lines
    assert set(actual.get_ydata() - forecast.get_ydata()) == {20}


def test_measurements_that_end_before_the_gate_leave_a_gap():
    early = RAMP[RAMP["ds"] <= "2021-03-30 06:00Z"]
    forecast = ht.Forecaster("persistence", 38).fit(early).predict(day_ahead="09:00")
    assert forecast["ds"].tolist() == list(hours(24, "2021-03-31"))
    assert set(forecast["persistence"]) == {early["y"].iloc[-1]}


@pytest.mark.parametrize("option", ["available", "future"])
def test_rows_that_are_known_ahead_do_not_move_the_gate(option):
    data = RAMP.assign(plan=1000.0 + np.arange(len(RAMP)) % 5)
    history, ahead = data[:106], data[106:150]  # up to 09:00 on 24 March
    forecaster = ht.Forecaster("persistence", 39, bands=False, **{option: "plan"}).fit(history)
    expected = forecaster.predict(future=ahead[["ds", "plan"]], day_ahead="09:00")
    assert expected["ds"].tolist() == list(STAMPS[120:144])
    with_rows = pd.concat([history, ahead.assign(y=np.nan)])
    assert forecaster.predict(with_rows, day_ahead="09:00").equals(expected)
    forecaster.update(future=ahead[["ds", "plan"]])
    assert forecaster.predict(day_ahead="09:00").equals(expected)
    assert forecaster.predict(future=ahead[["ds", "plan"]], day_ahead="09:00").equals(expected)


@pytest.mark.filterwarnings("error::hybridtorch.errors.HybridTorchWarning")
def test_blank_rows_after_the_gate_are_no_cause_for_a_warning():
    data = RAMP[:110].assign(y=RAMP["y"][:106])
    forecaster = ht.Forecaster("persistence", 39, bands=False).fit(RAMP[:106])
    assert set(forecaster.predict(data, day_ahead="09:00")["persistence"]) == {105}


@pytest.mark.parametrize("total", [None, "both"])
def test_a_series_that_fell_silent_before_the_gate_is_named(total):
    data = pd.concat([RAMP[:106], RAMP[:60].assign(unique_id="b")])
    forecaster = ht.Forecaster("persistence", 39, bands=False, total=total).fit(data)
    with pytest.warns(HybridTorchWarning, match="'b' had no value at 2021-03-24 09:00"):
        forecaster.predict(day_ahead="09:00")


def test_past_covariates_count_up_to_the_gate_though_the_target_is_blank():
    x = np.random.default_rng(0).normal(size=len(RAMP))
    data = RAMP.assign(x=x, y=np.where(RAMP.index.isin(range(247, 250)), np.nan, np.roll(x, 15)))
    forecaster = ht.Forecaster(ht.presets.mlp(lags=2, restarts=1), 39, past="x", bands=False)
    tested = forecaster.backtest(data, cutoffs=STAMPS[[225, 249]]).tail(24)
    issued = forecaster.fit(data[:226]).predict(data[:250], day_ahead="09:00")
    np.testing.assert_allclose(issued["mlp"], tested["mlp"])


def test_a_total_of_series_of_unequal_length_is_tested_a_day_ahead():
    data = pd.concat([RAMP, RAMP[130:].assign(unique_id="b")])
    alone = ht.Forecaster("persistence", 39).backtest(RAMP, 0.3, day_ahead="09:00")
    rows = ht.Forecaster("persistence", 39, total="sum").backtest(data, 0.3, day_ahead="09:00")
    total = rows[rows["unique_id"] == "sum"]
    assert total["ds"].tolist() == alone["ds"].tolist()
    assert total["persistence"].tolist() == (2 * alone["persistence"]).tolist()
