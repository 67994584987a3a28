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
