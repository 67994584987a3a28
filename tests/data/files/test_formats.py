import bz2
import datetime as dt
import gzip
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

from hybridtorch.data import read, read_with_report
from hybridtorch.errors import DataError

TEXT = "time,v\n2021-03-01,1.5\n2021-03-02,2.5\n"
LATER = "V;Time\n3,5;2021-03-03\n4,5;2021-03-04\n"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["wind (1).csv", "a,b.csv", "epoch=9.csv", "Mühle[1].csv", "R&D"])
def test_any_file_name(name, file):
    assert read(str(file(TEXT, name)))["y"].tolist() == [1.5, 2.5]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_packing_is_told_by_content(pack, file):
    assert read(file(pack(TEXT.encode())))["y"].tolist() == [1.5, 2.5]
    with pytest.raises(DataError, match="Check that the file is complete"):
        read(file(pack(TEXT.encode())[:-9]))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-16-be", "Größe"),
        ("cp1252", "Température °C"),
        ("cp1250", "Rychlost větru"),
        ("cp1251", "Скорость ветра"),
        ("gbk", "风速"),
    ],
)
def test_encodings(encoding, name, file):
    _, reading = read_with_report(file(TEXT.replace("v", name).encode(encoding)), name.upper())
    assert reading.target == name


def test_a_stray_byte_does_not_garble_the_rest(file):
    rows = "".join(f"Mühle,2021-03-{day:02},1.5\n" for day in range(1, 29))
    frame = read(file(b"# 20\xb0C\nsite,time,v\n" + rows.encode()))
    assert set(frame["unique_id"]) == {"Mühle"}


def test_zip_archives(tmp_path):
    path = tmp_path / "export.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("../data.csv", TEXT)
        archive.writestr("status.csv", LATER)
    with pytest.raises(DataError, match="member="):
        read(path)
    assert read(path, member="data*")["y"].tolist() == [1.5, 2.5]
    assert list(tmp_path.iterdir()) == [path]


def test_files_are_joined_in_time_by_column_name(file, tmp_path):
    file(LATER, "a.csv"), file(TEXT, "b.csv"), file(TEXT, "copy.csv")
    assert read(tmp_path / "*.csv")["y"].tolist() == [1.5, 2.5, 3.5, 4.5]


def test_each_file_may_be_a_series(file):
    paths = [file(TEXT, "T1.csv"), file(TEXT.replace(".5", ".7"), "T2.csv")]
    with pytest.raises(DataError, match="series='file'"):
        read(paths)
    assert read(paths, series="file")["unique_id"].tolist() == ["T1", "T1", "T2", "T2"]


def test_a_path_that_is_no_file(file, tmp_path):
    file(TEXT, "wind.csv")
    with pytest.raises(DataError, match=r"Did you mean 'wind.csv'"):
        read(tmp_path / "wnd.csv")
    with pytest.raises(DataError, match="is a folder"):
        read(tmp_path)


def test_workbook_with_title_units_and_notes(tmp_path):
    day = dt.datetime(2021, 3, 1)
    rows = [[None, day, dt.time(hour), 1.234 + hour] for hour in range(21, 24)]
    head = [["Mast 7"], [], [None, "Date", "Time", "Power"], [None, None, None, "kW"]]
    last = [None, day, dt.timedelta(days=1), 987]
    path = workbook(tmp_path / "a.xlsx", Notes=[["About"]], Data=[*head, *rows, last, ["Total"]])
    frame = read(path)
    assert frame["ds"].tolist() == list(pd.date_range("2021-03-01 21:00", periods=4, freq="h"))
    assert frame["y"].tolist() == pytest.approx([22.234, 23.234, 24.234, 987])


def test_several_sheets_of_data_need_the_option(tmp_path):
    sheets = {
        title: [["time", "v"], *([dt.date(2021, 3, day), value] for day in (1, 2, 3))]
        for title, value in (("North", 1), ("South", 2))
    }
    path = workbook(tmp_path / "a.xlsx", **sheets)
    with pytest.raises(DataError, match="sheet='North'"):
        read(path)
    assert read(path, sheet="south")["y"].tolist() == read(path, sheet=2)["y"].tolist() == [2] * 3


def test_parquet_keeps_its_index_and_zone(tmp_path):
    stamps = pd.date_range("2021-10-31", periods=6, freq="h", tz="Europe/Paris", name="time")
    written = pd.DataFrame({"v": range(6), "site": pd.Categorical(["a"] * 6)}, index=stamps)
    written.to_parquet(tmp_path / "a.parquet")
    frame = read(tmp_path / "a.parquet")
    assert frame["ds"].tolist() == list(stamps)
    assert str(frame["ds"].dt.tz) == "Europe/Paris"
    assert frame["y"].tolist() == list(range(6))


def test_reading_imports_no_torch(file):
    code = "import sys, hybridtorch as ht; ht.read(sys.argv[1]); sys.exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, file(TEXT)], check=True)
