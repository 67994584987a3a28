"""Typical years, and days that have no year."""

import pandas as pd
import pytest

from hybridtorch.data import read, read_with_report
from hybridtorch.errors import HybridTorchWarning

HOUR = pd.Timedelta("1h")
YEARS = [1986, 1996, 1990, 1980, 2003, 1988, 1988, 1977, 1999, 1981, 2002, 1975]
WINTER = pd.date_range("2001-01-30", "2001-03-02 23:00", freq="h")


def year(t):
    return YEARS[t.month - 1]


@pytest.mark.parametrize(
    ("header", "row", "lag"),
    [
        ("Date,Time,v", lambda t, v, i: f"{t:%m/%d}/{year(t)},{t.hour + 1:02}:00,{v}", 1),
        ("time,v", lambda t, v, i: f"{year(t)}{t:%m%d:%H%M},{v}", 0),
        ("Year,Month,Day,Hour,Minute,v", lambda t, v, i: f"{year(t)},{t:%m,%d,%H},30,{v}", 0.5),
        ("yr mo dy hr v", lambda t, v, i: f"{year(t) % 100} {t:%m %d} {t.hour + 1} {v}", 1),
        ("Month,Day,Hour,v", "{t:%m,%d,%H},{v}", 0),
        ("RW HW MM DD HH v", lambda t, v, i: f"39 24 {t.month} {t.day} {t.hour + 1} {v}", 1),
    ],
)
def test_a_typical_year_is_one_year(header, row, lag, reads_back):
    with pytest.warns(HybridTorchWarning, match="put in 2001.*day_one="):
        reads_back(header, row, WINTER, "v", expected=WINTER + lag * HOUR)


def typical(t, v, i):
    return f"{year(t)}-{t:%m-%d %R},{v}"


@pytest.mark.parametrize(
    "stamps",
    [
        pd.date_range("2023-01-01", "2023-12-31", freq="12h"),
        pd.date_range("2022-07-01", "2023-06-30", freq="D"),
        pd.date_range("2024-02-20", "2024-03-10", freq="D"),
    ],
)
def test_the_year_can_be_chosen(stamps, reads_back, log):
    reads_back("t,v", typical, stamps, day_one=stamps[0].year)
    newest_first = read(log("t,v", typical, stamps[::-1]), day_one=stamps[0].year)
    assert newest_first["ds"].tolist() == list(stamps)


def test_each_site_of_a_panel_gets_the_same_year(log):
    path = log("site,t,v", lambda t, v, i: f"{i // len(WINTER)},{typical(t, v, i)}", [*WINTER] * 2)
    assert read(path, day_one=2001)["ds"].tolist() == [*WINTER] * 2


def test_the_years_can_be_kept(log):
    frame = read(log("t,v", typical, WINTER[:99]), day_one=False).dropna()
    assert set(frame["ds"].dt.year) == {1986, 1996}


@pytest.mark.parametrize("later", ["2020-01-01", "2020-06-01", "2020-02-15"])
def test_campaigns_in_different_years_keep_them(later, log):
    stamps = [*pd.date_range("2019-01-01", periods=31), *pd.date_range(later, periods=40)]
    assert read(log("t,v", "{t},{v}", stamps)).dropna()["ds"].tolist() == stamps


def days(first):
    return pd.date_range(pd.Timestamp("2001") + pd.Timedelta(days=first - 1), None, 144, "30min")


def number(t):
    return (t - pd.Timestamp("2001")).days + 1


@pytest.mark.parametrize("first", [0, 15, 30, 400])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("TurbID,Day,Tmstamp,v", lambda t, v, i: f"1,{number(t)},{t:%R},{v}"),
        ("day_no;Time;v", lambda t, v, i: f"{number(t)};{t:%H%M};{v}"),
        ("Day,Hour,Minute,v", lambda t, v, i: f"{number(t)},{t.hour},{t.minute},{v}"),
        ("Day,Period,v", lambda t, v, i: f"{number(t)},{i % 48 + 1},{v}"),
        ("DOY,v", lambda t, v, i: f"{number(t) + i % 48 / 48:.4f},{v}"),
    ],
)
def test_a_running_day_number_with_a_time_of_day(first, header, row, log):
    frame, reading = read_with_report(log(header, row, days(first)), "v")
    assert frame["ds"].tolist() == list(days(first))
    assert "day 1 is put on 2001-01-01" in reading.short()


@pytest.mark.parametrize(("header", "time"), [("Day,Clock,v", None), ("n,at,v", "n+at")])
def test_day_one_can_be_dated(header, time, reads_back):
    expected = pd.date_range("2020-05-15", None, 144, "30min")
    row = "{t.day},{t:%R},{v}"
    reads_back(header, row, days(15), time=time, day_one="2020-05-01", expected=expected)


@pytest.mark.parametrize(
    ("header", "row", "first"),
    [
        ("Day,Time,v", "{t.day},{t:%R},{v}", 30),
        ("DOY,Time,v", "{t:%j,%R},{v}", 364),
        ("Month,Day,Time,v", "{t:%m,%d,%R},{v}", 364),
    ],
)
def test_days_that_start_again_stay_in_order(header, row, first, reads_back):
    reads_back(header, row, days(first), day_one=2001)
