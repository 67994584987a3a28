import pandas as pd
import pytest

from hybridtorch.data import read, read_with_report
from hybridtorch.errors import DataError


def stamps(step, count=60, start="2021-03-01", zone=None):
    return pd.date_range(start, periods=count, freq=step, tz=zone)


MINUTES, HOURS, DAYS = stamps("10min", 300), stamps("h", 100), stamps("D")
MONTHS, YEARS = stamps("MS", 30, "2001"), stamps("YS", 30, "1821")
UTC = MINUTES.tz_localize("UTC")
HOUR = pd.Timedelta("1h")


def serial(t, zero=25_569):
    return f"{t.value / 86_400e9 + zero:.6f}"


FORMS = [
    ("t,v", "{t:%d/%m/%Y %H:%M},{v}", HOURS),
    ("t,v", "{t:%m/%d/%y %I:%M %p},{v}", HOURS),
    ("t,v", "{t:%m.%d.%Y %H:%M},{v}", HOURS),
    ("t,v", "{t:%y/%m/%d},{v}", DAYS),
    ("t,v", "{t:%y-%b-%d},{v}", DAYS),
    ("t,v", "{t:%d-%b-%y},{v}", DAYS),
    ("t,v", "{t.day} {t:%b %Y},{v}", DAYS),
    ("t,v", "{t:%m/%d/%y},{v}", stamps("MS", 200, "1945")),
    ("t,v", "{t:%d-%b-%y %I.%M.%S.000000000 %p},{v}", MINUTES),
    ("t,v", "{t:%Y%m%dT%H%M%SZ},{v}", UTC),
    ("t,v", "{t:%Y-%m-%d %H:%M} Europe/Berlin,{v}", MINUTES.tz_localize("Europe/Berlin")),
    ("t,v", "{t:%a %b %d %Y %H:%M:%S} GMT+0000 (Coordinated Universal Time),{v}", UTC),
    ("t,v", "{t:%Y-%m-%d %H:%M:%S.%f},{v}", stamps("50ms")),
    ("t,v", "{t.year} Q{t.quarter},{v}", stamps("QS", 30, "2001")),
    ("t,v", "{t:%b-%y},{v}", MONTHS),
    ("t,v", "{t:%d.%m.%Y %H:%M}-{t:%d.%m.%Y %H}:59,{v}", HOURS),
    ("date,v", "{t:%Y%m%d%H},{v}", HOURS),
    ("date,v", "{t:%y%m%d},{v}", DAYS),
    ("hour,v", "{t:%y%m%d%H},{v}", HOURS),
    ("time,v", "{t:%y%m%d%H%M},{v}", MINUTES),
    ("date,v", "{t:%d%m%Y},{v}", DAYS),
    ("date,v", "{t:%Y%j},{v}", DAYS),
    ("month,v", "{t:%Y%m},{v}", MONTHS),
    ("date,v", "{t:%Y.%m},{v}", MONTHS),
    ("year,v", "{t:%Y},{v}", YEARS),
    (",v", "{t:%Y},{v}", YEARS),
    ("time,v", lambda t, v, i: f"{2001 + i / 12},{v}", MONTHS),
    ("when,v", lambda t, v, i: f"{serial(t)},{v}", MINUTES),
    ("time,v", lambda t, v, i: f"{serial(t, 719_529)},{v}", MINUTES),
    ("created_at,v", lambda t, v, i: f"{t.timestamp():.0f},{v}", UTC + pd.Timedelta("7s")),
    ("date,time,v", "{t:%Y%m%d,%H%M%S},{v}", MINUTES),
    ("Dato;Tid;v", "{t:%d.%m.%Y;%H.%M};{v}", MINUTES),
    ("Date;Time;v", "{t:%d/%m/%Y;%H.%M.%S};{v}", HOURS),
    ("t,v", "{t.year}年{t.month}月{t.day}日{t.hour}時,{v}", HOURS),
    ("date,hour,v", lambda t, v, i: f"{t:%F},{i / 6 % 24:.2f},{v}", MINUTES),
    ("Date,Hours,v", lambda t, v, i: f"{t:%F,%H}-{t.hour + 1:02},{v}", HOURS),
    ("Date,Time,v", "{t:%F,1899-12-30 %T},{v}", HOURS),
    ("Date,Time,v", lambda t, v, i: f"{'' if t.hour else t.date()},{t:%H:%M},{v}", HOURS),
    ("Day,Month,Year,Hour,v", "{t:%d,%B,%Y,%H},{v}", HOURS),
    ("rok,miesiac,dzien,godzina,v", "{t:%Y,%m,%d,%H},{v}", HOURS),
    ("", "{t:%Y %m %d %H} {v}", HOURS),
    ("", "{t:%F,%H},{v}", HOURS),
    ("year,week,v", "{t:%G,%V},{v}", stamps("W-MON")),
    ("Year,Quarter,v", "{t.year},Q{t.quarter},{v}", stamps("QS", 30, "2001")),
    ("DATE,SETTLEMENT_PERIOD,v", lambda t, v, i: f"{t:%F},{i % 48 + 1},{v}", stamps("30min")),
    (
        "Date,Hour,Interval,v",
        lambda t, v, i: f"{t:%F},{t.hour + 1},{i % 12 + 1},{v}",
        stamps("5min", 300),
    ),
    ("date,year,month,day,hour,v", "{t},{t:%Y,%m,%d,%H},{v}", HOURS),
]


@pytest.mark.parametrize(("header", "row", "written"), FORMS)
def test_forms_of_time(header, row, written, reads_back):
    assert len(reads_back(header, row, written)) == len(written)


@pytest.mark.parametrize(
    ("header", "row", "written"),
    [
        ("HourUTC,HourDK,v", lambda t, v, i: f"{t:%F %T},{t + HOUR:%F %T},{v}", UTC),
        ("end,start,v", lambda t, v, i: f"{t + HOUR},{t},{v}", HOURS),
        ("TIMESTAMP_START,TIMESTAMP_END,v", "{t:%Y%m%d%H00},{t:%Y%m%d%H30},{v}", HOURS),
        ("issued,valid,v", "{t:%F} 06:00,{t},{v}", HOURS),
        ("ob_end_time,stamp,v", "{t},{t:%F %H}:01:40,{v}", HOURS),
        ("Time,Timestamp (s),v", lambda t, v, i: f"{t},{667_872_000 + 600 * i},{v}", MINUTES),
    ],
)
def test_other_time_columns_are_passed_over(header, row, written, reads_back):
    reads_back(header, row, written)


def test_two_unrelated_time_columns_are_listed(log):
    path = log("a,b,v", lambda t, v, i: f"{t},{t + 50 * HOUR},{v}", HOURS)
    with pytest.raises(DataError, match="could be the time: 'a', 'b'"):
        read(path)
    assert read(path, time="B")["ds"].iloc[0] == HOURS[50]


def test_dates_that_read_both_ways_need_the_option(log):
    path = log("t,v", "{t:%d/%m/%Y},{v}", stamps("D", 10, "2021-01-01"))
    with pytest.raises(DataError, match="dayfirst=True"):
        read(path)
    assert read(path, dayfirst=True)["ds"].iloc[-1] == pd.Timestamp("2021-01-10")
    assert read(path, dayfirst=False)["ds"].iloc[-1] == pd.Timestamp("2021-10-01")


def test_day_and_month_exchanged_by_a_spreadsheet(log, reads_back):
    def row(t, v, i):
        return f"{t:%Y-%d-%m %H:%M},{v}" if t.day < 13 else f"{t:%d/%m/%Y %H:%M},{v}"

    with pytest.raises(DataError, match="exchanged day and month"):
        read(log("t,v", row, stamps("6h", 200)))
    reads_back("t,v", row, stamps("6h", 200), dayfirst=True)


def test_jitter_is_rounded_and_reported(log):
    path = log("t,v", lambda t, v, i: f"{t + pd.Timedelta(seconds=i % 3 - 1)},{v}", MINUTES)
    frame, reading = read_with_report(path)
    assert frame["ds"].tolist() == list(MINUTES)
    assert "rounded by up to 1 s" in reading.short()


def test_rows_without_times_are_numbered(log):
    frame, reading = read_with_report(log("v", "{v}", DAYS))
    assert frame["ds"].tolist() == list(range(60))
    assert "no time column" in reading.short()


@pytest.mark.parametrize("row", ["{t:%H:%M},{v}", "{t:%d-%b},{v}"])
def test_part_of_a_time_is_refused(row, log):
    path = log("period,v", row, HOURS)
    with pytest.raises(DataError, match="time='none'"):
        read(path)
    assert len(read(path, time="none")) == len(HOURS)


def test_a_bad_stamp_is_located(log):
    path = log("t,v", lambda t, v, i: f"{'2021-02-30 01:00' if i == 5 else t},{v}", HOURS)
    with pytest.raises(DataError, match=r"2021-02-30 01:00.*line 7 of data.csv"):
        read(path)


def test_a_clock_without_am_and_pm_is_named(log):
    with pytest.raises(DataError, match=r"Conflicting duplicates.*12-hour clock"):
        read(log("Date,Time,v", "{t:%F,%I:%M},{v}", HOURS))


def test_tags_with_a_time_column_each_are_not_mixed(log):
    def row(t, v, i):
        return f"{t},1.5," + (f"{HOURS[6 * i]},{v}" if i < 10 else ",")

    path = log("time,a,time,b", row, HOURS[:60])
    with pytest.raises(DataError, match=r"could be the time: 'time \(1\)', 'time \(2\)'"):
        read(path, "b")
    assert read(path, "b", time="time (2)")["ds"].tolist() == list(HOURS[:60:6])
