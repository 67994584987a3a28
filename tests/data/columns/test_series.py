import pandas as pd
import pytest

from hybridtorch.data import read, read_with_report
from hybridtorch.errors import DataError

HOURS = pd.date_range("2021-03-01", periods=60, freq="h")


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


@pytest.mark.parametrize("cell", ["{:d}", "{:.1f}"])
def test_values_under_the_name_of_an_id_are_no_series(cell, reads_back):
    frame = reads_back("t,v,farm", lambda t, v, i: f"{t},{v},{cell.format(i * i % 7)}", HOURS, "v")
    assert frame["farm"].tolist() == [i * i % 7 for i in range(60)]


@pytest.mark.parametrize(
    ("header", "hour"),
    [("Data Medicao;Hora Medicao", "%H%M"), ("obs_date;obs_hour", "%H"), ("Datum;Termin", "%H%M")],
)
def test_a_few_hours_of_each_day_are_times_and_not_series(header, hour, log):
    stamps = pd.date_range("2008-01-01", periods=80, freq="6h")
    held = stamps[stamps.hour != 6]
    frame = read(log(f"{header};v", f"{{t:%F;{hour}}};{{v}}", held), "v")
    assert frame["ds"].tolist() == list(stamps)
    assert frame["y"].dropna().tolist() == [k + 0.5 for k in range(60)]
