import math

import numpy as np
import pandas as pd
import pytest

from hybridtorch.monitoring import drift
from hybridtorch.monitoring.review import Review

DAYS = 400


def journal(change=lambda y, day: y, series="a"):
    """Return forecasts of 0 for standard normal values, with the promise that theory makes."""
    random = np.random.default_rng(ord(series))
    cutoff = pd.date_range("2024-01-01", periods=DAYS, tz="Europe/Paris").repeat(6)
    day = np.arange(DAYS).repeat(6)
    return pd.DataFrame(
        {
            "unique_id": series,
            "cutoff": cutoff,
            "ds": cutoff + pd.to_timedelta(np.tile(np.arange(1, 7), DAYS), "h"),
            "y": change(random.normal(size=len(day)), day),
            "forecast": 0.0,
            "forecast-lo-80": -1.2816,
            "forecast-hi-80": 1.2816,
            "persistence": random.normal(size=DAYS).repeat(6),
            "promised_mae": math.sqrt(2 / math.pi),
            "promised_rmse": 1.0,
            "promised_persistence_rmse": math.sqrt(2),
            "fit": "first",
        }
    )


def test_kept_promises_raise_no_alarm_on_any_day_and_nor_does_one_wild_day():
    wild = journal(lambda y, day: np.where(day == 100, 1e6, y))
    assert drift.evidence(wild).max(axis=None) < 1


@pytest.mark.parametrize(
    ("change", "signal"),
    [
        (lambda y: y + 1.5, "too low"),
        (lambda y: y - 1.5, "too high"),
        (lambda y: 3 * y, "error"),
        (lambda y: 3 * y, "coverage"),
    ],
)
def test_a_drift_is_named_with_its_series_and_its_start(change, signal):
    drifted = journal(lambda y, day: np.where(day >= DAYS - 14, change(y), y), "b")
    alarms = Review.of(pd.concat([journal(), drifted]), "first").alarms
    assert {alarm.series for alarm in alarms} == {"b"}
    [since] = [alarm.since for alarm in alarms if alarm.signal == signal]
    assert abs(since - pd.Timestamp("2024-01-01") - pd.Timedelta(days=DAYS - 14)).days <= 3


def test_a_better_persistence_counts_as_lost_skill():
    rows = journal().assign(persistence=lambda rows: 0.5 * rows["y"])
    assert [alarm.signal for alarm in Review.of(rows, "first").alarms] == ["skill"]


def test_only_the_present_fit_is_judged():
    rows = journal(lambda y, day: np.where(day < 300, y + 3, y))[: 6 * 302]
    assert Review.of(rows, "first").alarms
    rows.loc[6 * 300 :, "fit"] = "second"
    assert not Review.of(rows, "second").alarms
