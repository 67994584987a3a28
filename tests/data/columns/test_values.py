import numpy as np
import pandas as pd
import pytest

from hybridtorch.data import match_column, read, read_with_report
from hybridtorch.errors import DataError

NAN = np.nan


@pytest.fixture
def column(file):
    def write(cells, name="v"):
        days = pd.date_range("2021-03-01", periods=len(cells))
        lines = (f"{day:%F}\t{cell}\n" for day, cell in zip(days, cells, strict=True))
        return file(f"date\t{name}\n" + "".join(lines))

    return write


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "-2,25", ",5"], [1.5, -2.25, 0.5]),
        (["1.234,5", "1.234", "987"], [1234.5, 1234, 987]),
        (["1,234.5", "1,234", "1,234,567"], [1234.5, 1234, 1234567]),
        (["1 234,5", "1'234", "1\xa0000"], [1234.5, 1234, 1000]),
        (["−1.5", "(2.5)", "3.5-", "+4"], [-1.5, -2.5, -3.5, 4]),
        (["1.5e3", "1.5D+02", "$2.50"], [1500, 150, 2.5]),
        (["5.2 m/s", "6 m/s", "-"], [5.2, 6, NAN]),
        (["1.5", "2.5*", "3.5#"], [1.5, 2.5, 3.5]),
        (["1", "NA", "n/e", "MM", "-", "", "#N/A", "1.#QNAN", "inf", "2"], [1, *[NAN] * 8, 2]),
    ],
)
def test_spellings_of_numbers(cells, values, column):
    np.testing.assert_array_equal(read(column(cells))["y"], values)


def test_a_mark_that_reads_both_ways_needs_the_option(column):
    path = column(["1,234", "987", "2,345"])
    with pytest.raises(DataError, match="decimal='comma'"):
        read(path)
    assert read(path, decimal="point")["y"].tolist() == [1234, 987, 2345]
    assert read(path, decimal="comma")["y"].tolist() == [1.234, 987, 2.345]


def test_an_unknown_word_is_located_and_can_be_declared(column):
    path = column(["1.5", "iced", "2.5"])
    with pytest.raises(DataError, match=r"'iced' on line 3 of data.csv.*missing="):
        read(path)
    np.testing.assert_array_equal(read(path, missing="ICED")["y"], [1.5, NAN, 2.5])


SPEEDS, FARM = np.linspace(1, 20, 50).round(1), np.linspace(0, 8200, 400).round()


@pytest.mark.parametrize(
    ("usual", "code"),
    [
        *((SPEEDS, code) for code in (-999, 9999, 99.0, 99.900002, -999.25, -6999, 3.4e38)),
        (4 * SPEEDS, 99.9),
        (FARM, 9999),
    ],
)
def test_sentinels_become_missing_and_are_reported(usual, code, column):
    frame, reading = read_with_report(column([code, *usual, code]))
    np.testing.assert_array_equal(frame["y"], [NAN, *usual, NAN])
    assert "sentinels left empty: 2 in v" in reading.short()


@pytest.mark.parametrize(
    ("name", "usual", "value"),
    [
        ("WDIR", SPEEDS, 99),
        ("availability", SPEEDS, 99.9),
        ("power", FARM, 999),
        ("pressure", SPEEDS + 975, 999),
        ("temperature", SPEEDS - 8, -9),
    ],
)
def test_values_that_may_be_real_are_kept(name, usual, value, column):
    assert read(column([value, *usual, value], name))["y"].tolist() == [value, *usual, value]


def test_a_code_of_the_loggers_own_is_kept_but_pointed_out(column):
    frame, reading = read_with_report(column([*SPEEDS, -555, -555, -555]))
    assert frame["y"].iloc[-1] == -555
    assert "may be sentinels kept" in reading.short()


def test_missing_overrides_the_sentinels(column):
    path = column([1, -999, 0, 2])
    assert read(path, missing=[])["y"].tolist() == [1, -999, 0, 2]
    np.testing.assert_array_equal(read(path, missing=0)["y"], [1, -999, NAN, 2])


def test_names_match_regardless_of_case_spacing_and_unit():
    columns = ["Wind  Speed", "Power (kW)", "Power (MW)", "p", "P"]
    assert match_column("wind_speed", columns) == "Wind  Speed"
    assert match_column("P", columns) == "P"
    assert match_column("power", columns[:2]) == "Power (kW)"
    with pytest.raises(DataError, match="could be any of"):
        match_column("power", columns)
    with pytest.raises(DataError, match="Did you mean 'Wind  Speed'"):
        match_column("wind sped", columns)


def test_the_long_report_tells_gaps_sentinels_and_flat_runs(column):
    _, reading = read_with_report(column([*SPEEDS, -999, "", *[0] * 15]))
    rows = dict(reading.rows())
    assert reading.target == "v"
    assert (rows["Encoding"], rows["Header"], rows["Step"]) == ("utf-8", "line 1", "1 day")
    assert rows["Span"] == "2021-03-01 to 2021-05-06, 67 points"
    assert rows["Sentinels"] == "1 in v (-999)"
    assert "the longest is 2 steps from 2021-04-20" in rows["Gaps"]
    assert "the longest is 15 steps from 2021-04-22, at 0" in rows["Flat runs"]


def test_the_column_that_starts_with_a_name_is_offered():
    columns = ["Wind Offshore  - Actual Aggregated [MW]", "Wind Onshore  - Actual Aggregated [MW]"]
    with pytest.raises(
        DataError, match=r"Did you mean 'Wind Onshore  - Actual Aggregated \[MW\]'\?"
    ):
        match_column("wind onshore", columns)
