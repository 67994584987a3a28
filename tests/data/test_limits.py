import gzip
import tracemalloc
import zipfile

import openpyxl
import pandas as pd
import pytest

from hybridtorch.data import limits, read
from hybridtorch.errors import DataError

MINUTES = pd.date_range("2021-03-01", periods=200, freq="10min")


@pytest.mark.parametrize("year", [1021, 2012, 2022, 2201, 9021])
def test_a_mistyped_year_allocates_no_grid(year, log):
    path = log("t,v", lambda t, v, i: f"{year if i == 50 else 2021}{t:-%m-%d %T},{v}", MINUTES)
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match=rf"{year}-03-01 08:20.*mistyped"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_a_long_outage_is_no_mistake(log):
    stamps = MINUTES.append(MINUTES + pd.Timedelta("400D"))
    assert read(log("t,v", "{t},{v}", stamps))["y"].count() == 400


@pytest.mark.parametrize(
    ("limit", "most"),
    [
        ("MAX_FILE_BYTES", 1000),
        ("MAX_GRID_POINTS", 599),
        ("MAX_CELLS", 1500),
        ("MAX_COLUMNS", 2),
        ("MAX_SERIES", 2),
    ],
)
def test_past_a_limit_comes_a_refusal_that_states_it(limit, most, log, monkeypatch):
    path = log("id,t,v", "a,{t},{v}\nb,{t},1\nc,{t},2", MINUTES)
    assert len(read(path)) == 600
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(DataError, match=rf"past the limits? of .*{most:,}"):
        read(path)


def test_the_unpacked_size_counts(file, tmp_path, monkeypatch):
    data = b"v\n" + b"1\n" * 50_000
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", data)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    for path in (file(gzip.compress(data)), tmp_path / "a.zip"):
        assert path.stat().st_size < 1000
        with pytest.raises(DataError, match="limit of 10,000 bytes"):
            read(path)


def test_a_stray_cell_in_the_far_corner_of_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "v", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(DataError, match="Delete stray cells"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("second", ["00:00:01", "00:00:00.250", "00:10:00"])
def test_a_jump_of_fifty_years_is_named(second, file):
    path = file(f"t,v\n2000-01-01 00:00:00,1\n2000-01-01 {second},2\n2050-01-01 00:00:00,3\n")
    with pytest.raises(DataError, match=r"jumps from 2000-01-01 00:.* to 2050-01-01"):
        read(path)
