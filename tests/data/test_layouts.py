"""Where the table is, and which of its columns are the target and the series."""

import pandas as pd
import pytest

from hybridtorch.data import read, read_with_report
from hybridtorch.errors import ConfigError, DataError

HOURS = pd.date_range("2021-03-01", periods=60, freq="h")


@pytest.mark.parametrize(
    ("header", "row", "footer"),
    [
        ("Start,2021-03-01 00:00\nLat,52.1\ntime,v", "{t},{v}", "\n,6.5\nMax,9"),
        ("# time,v\n# UTC,m/s", "{t},{v}\n", "# end"),
        ("time,v,dir\nheight,80,78\n,m/s,deg", "{t},{v},99", ""),
        ("sep=;\n  time ;   V ;;;", "{t};{v}", "Summe;12,5"),
        ("time,v", "{t},{v},", ""),
        ("time\t\t\tv", "{t}\t{v}", ""),
        ('"time,v"', '"{t},{v}"', ""),
        ("'time','v'", "'{t}','{v}'", ""),
        ("| time | v |\n|---|---|", "| {t} | {v} |", ""),
        ("Date       Time      v    Wind Dir", "{t}  {v:4}  240", "(60 rows)"),
        ("Date/time,A;speed;Avg,v", "{t},1.5,{v}", "\n[Logger]\nrate=600"),
        ("C,REPORT,2021/04/07\nI,SCADA,DATE,v", 'D,SCADA,"{t:%Y/%m/%d %T}",{v}', 'C,"END",63'),
    ],
)
def test_the_table_is_found(header, row, footer, reads_back):
    reads_back(header, row, HOURS, "v", footer=footer)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Alternative Title", ["KWF1", "KWF2"]),
        ("country", ["NA", "ZA"]),
        ("turbine", ["#1", "#2"]),
        ("Anlage", ["01", "02"]),
        ("site", ["Marine 12", "Mayo 13"]),
        ("asset", ["${x}", "../up"]),
    ],
)
def test_long_panels(header, names, reads_back):
    def row(t, v, i):
        return f"{names[1]},{t},{-v},run\n{names[0]},{t},{v},{'run' if i % 5 else 'stop'}"

    frame = reads_back(f"{header},time,v,status", row, HOURS, "v")
    assert frame["unique_id"].unique().tolist() == names


def test_a_guessed_series_column_is_reported(log):
    _, reading = read_with_report(log("t,kind,v", "{t},a,{v}\n{t},b,0", HOURS))
    assert "series told apart by 'kind'" in reading.short()


def test_a_key_of_two_columns_is_asked_for(log):
    path = log("t,farm,unit,v", "{t},a,x,{v}\n{t},a,y,1\n{t},b,x,2\n{t},b,y,3", HOURS)
    with pytest.raises(DataError, match=r"series='farm\+unit'"):
        read(path)
    ids = read(path, series="farm+unit")["unique_id"]
    assert ids.unique().tolist() == ["a / x", "a / y", "b / x", "b / y"]


def test_hours_under_a_strange_name_are_not_taken_for_series(log, reads_back):
    def row(t, v, i):
        return f"{t:%F},H{t.hour + 1:02},{v}"

    with pytest.raises(DataError, match="may be part of the time"):
        read(log("date,product,v", row, HOURS))
    ends = HOURS + pd.Timedelta("1h")
    reads_back("date,product,v", row, HOURS, time="date+product", expected=ends)


def test_wide_panels(log):
    path = log("time,T1 [kW],T2 [kW],wind", "{t},{v},{i},5.5", HOURS)
    with pytest.raises(DataError, match=r"could be the target: 'T1 \[kW\]', 'T2 \[kW\]', 'wind'"):
        read(path)
    frame = read(path, "T* [kW]")
    assert frame.groupby("unique_id")["y"].last().to_dict() == {"T1 [kW]": 59.5, "T2 [kW]": 59}
    assert list(frame) == ["unique_id", "ds", "y", "wind"]
    assert list(read(path, False)) == ["unique_id", "ds", "T1 [kW]", "T2 [kW]", "wind"]


def test_stray_and_swapped_columns_change_nothing(log):
    plain = read(log("time,v,w", "{t},{v},{i}", HOURS), "v")
    messy = read(log("w,note,v,y,time", "{i},ok {i},{v},7,{t}", HOURS), "v")
    pd.testing.assert_frame_equal(messy[list(plain)], plain)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time,v\n", "no rows of data"),
        ("time,v\n2021-03-01,1.5\n", "has 1 point"),
        ("time,v\n2021-03-01,NA\n2021-03-02,NA\n", "no column of numbers"),
        ("time,v\n2021-03-01,1,5\n2021-03-02,2,5\n", "2 names but the rows have 3 fields"),
        ('t,v,n\n2021-03-01,1,"a\n2021-03-02,2,b\n2021-03-03,3,c\n', "opens a quotation mark"),
        ("<!DOCTYPE html>\n<html>1,2</html>\n", "HTML, XML or JSON"),
        (bytes(range(1, 256)) * 20, "is not text"),
    ],
)
def test_files_that_cannot_be_read_say_why(text, message, file):
    with pytest.raises(DataError, match=message):
        read(file(text))


@pytest.mark.parametrize(
    "options",
    [{"duplicates": "avg"}, {"decimal": "x"}, {"encoding": "x"}, {"resample": "x"}, {"zone": 1}],
)
def test_wrong_options(options, log):
    with pytest.raises(ConfigError):
        read_with_report(log("t,v", "{t},{v}", HOURS), **options)


def test_aligned_columns_without_a_name(reads_back):
    header = "STN   YEARMODA  TEMP     WDSP  FLAGS"
    reads_back(
        header, "0100  {t:%Y%m%d}  36.0 24 {v:5}  01000", pd.date_range("2021", None, 9), "WDSP"
    )


def test_tags_with_a_time_column_each_are_not_mixed(log):
    def row(t, v, i):
        return f"{t},1.5," + (f"{HOURS[6 * i]},{v}" if i < 10 else ",")

    path = log("time,a,time,b", row, HOURS)
    with pytest.raises(DataError, match=r"could be the time: 'time \(1\)', 'time \(2\)'"):
        read(path, "b")
    assert read(path, "b", time="time (2)")["ds"].tolist() == list(HOURS[::6])


@pytest.mark.parametrize("cell", ["{:d}", "{:.1f}"])
def test_values_under_the_name_of_an_id_are_no_series(cell, reads_back):
    frame = reads_back("t,v,farm", lambda t, v, i: f"{t},{v},{cell.format(i * i % 7)}", HOURS, "v")
    assert frame["farm"].tolist() == [i * i % 7 for i in range(60)]
