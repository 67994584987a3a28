import numpy as np
import pandas as pd
import pytest

from hybridtorch.data import Step, read, read_with_report, to_grid
from hybridtorch.errors import DataError

HOURS = pd.date_range("2021-03-01", periods=30, freq="h")


def frame_of(stamps, name="a"):
    return pd.DataFrame({"unique_id": name, "ds": stamps, "y": np.arange(len(stamps), dtype=float)})


def test_row_order_does_not_matter():
    panel = pd.concat([frame_of(HOURS), frame_of(HOURS[5:], "b")], ignore_index=True)
    for rows in (panel[::-1], panel.sample(frac=1, random_state=0), panel.sort_values("ds")):
        before = rows.copy()
        pd.testing.assert_frame_equal(to_grid(rows)[0], panel)
        pd.testing.assert_frame_equal(rows, before)


def test_gaps_are_put_on_the_grid():
    lost = [1, 3, 4, 10, 11, 12, 20]
    frame, step = to_grid(frame_of(HOURS).drop(lost))
    assert (str(step), frame["ds"].tolist()) == ("1 hour", list(HOURS))
    assert np.flatnonzero(frame["y"].isna()).tolist() == lost


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("rule", ["10min", "D", "B", "W-WED", "MS", "ME", "QS", "QE", "YS", "YE"])
def test_future_stamps_continue_the_calendar(rule, zone):
    stamps = pd.date_range("2020-02-27", periods=70, freq=rule, tz=zone)
    frame, step = to_grid(frame_of(stamps[:40]).drop(7))
    assert frame["ds"].tolist() == list(stamps[:40])
    assert list(Step.from_json(step.to_json()).after(stamps[39], 30)) == list(stamps[40:])


def test_a_stamp_off_the_grid_is_named():
    stamps = HOURS.insert(3, pd.Timestamp("2021-03-01 02:17"))
    with pytest.raises(DataError, match=r"2021-03-01 02:17, off its grid of 1 hour.*resample"):
        to_grid(frame_of(stamps))


def test_another_step_than_the_one_needed():
    with pytest.raises(DataError, match="step of 2 hours, but 1 hour is needed"):
        to_grid(frame_of(HOURS[::2]), step=to_grid(frame_of(HOURS))[1])


def test_equal_repeats_merge(file):
    frame, reading = read_with_report(file("t,v\n2021-03-01,1\n2021-03-02,2\n2021-03-01,1\n"))
    assert frame["y"].tolist() == [1, 2]
    assert "equal repeats merged at 1 stamp" in reading.short()


@pytest.mark.parametrize(
    ("rule", "y"), [("first", 1), ("last", 4), ("mean", 2.5), ("drop", np.nan)]
)
def test_conflicting_repeats_are_named_and_resolved(rule, y, file):
    path = file("t,v\n2021-03-01,1\n2021-03-02,2\n2021-03-01,4\n")
    with pytest.raises(DataError, match=r"v = 1 and 4 at 2021-03-01.*data.duplicates="):
        read(path)
    np.testing.assert_array_equal(read(path, duplicates=rule)["y"], [y, 2])


@pytest.mark.parametrize("values", [[7] * 30, [0] * 30, range(1, 101)])
def test_constants_and_ramps_are_left_alone(values, file):
    assert read(file("".join(f"{value}\n" for value in ["v", *values])))["y"].tolist() == [*values]


def test_resample_averages_values_and_directions(log):
    path = log(
        "t,v,direction",
        lambda t, v, i: f"{t},{v},{(350, 30)[i % 2]}",
        pd.date_range("2021-03-01", periods=300, freq="10min"),
    )
    frame = read(path, "v", resample="1h")
    assert frame["ds"].tolist() == list(pd.date_range("2021-03-01", periods=50, freq="h"))
    assert frame["y"].tolist() == [3 + 6 * k for k in range(50)]
    assert frame["direction"].tolist() == pytest.approx([10] * 50)
    with pytest.raises(DataError, match="would invent values"):
        read(path, "v", resample="1min")


@pytest.mark.parametrize(
    ("minutes", "values", "means"),
    [
        ([0, 10, 20], [600, 0, 300], [400, 200]),
        ([0, 10, 20, 30, 40, 50], [600, 0, 300, "", 90, 30], [400, 200, 90, 50]),
        ([0, 10, 20, 60, 70, 80], [600, 0, 300, 30, 60, 90], [400, 200, None, None, 40, 80]),
        ([0, 1, 3, 12, 15, 22, 27], [30, 0, 10, 20, 0, 15, 15], [12, 8]),
    ],
)
def test_resample_weighs_each_row_by_the_time_that_it_lasts(minutes, values, means, log):
    stamps = pd.Timestamp("2021-03-01") + pd.to_timedelta(minutes, "min")
    path = log("t,v", lambda t, v, i: f"{t},{values[i]}", stamps)
    expected = pd.Series(means, dtype=float).tolist()
    assert read(path, resample="15min")["y"].tolist() == pytest.approx(expected, nan_ok=True)


def test_a_week_that_spans_two_months_counts_in_both(log):
    path = log("t,v", "{t},{v}", pd.date_range("2021-03-01", periods=9, freq="7D"))
    march = (7 * (0.5 + 1.5 + 2.5 + 3.5) + 3 * 4.5) / 31
    april = (4 * 4.5 + 7 * (5.5 + 6.5 + 7.5) + 5 * 8.5) / 30
    for rule in ("1MS", "1ME"):
        assert read(path, resample=rule)["y"].tolist() == pytest.approx([march, april])
