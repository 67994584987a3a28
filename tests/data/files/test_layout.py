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


def speeds(t, v, i):
    return f"{4.6 + i % 7 / 10:.1f},{v / 7:.3f},{3.1 + i % 5 / 10:.1f},{v}"


SITE = "1,city,TX,USA,2012,35.2,-101.9,Not Available,1,8760\nMade up,,,\n"


@pytest.mark.parametrize("target", ["Speed (100)", "speed (2)"])
@pytest.mark.parametrize("heights", ["80,80,100,100", "80.0,80.0,100.0,100.0"])
def test_a_header_row_of_heights(heights, target, reads_back):
    header = f"{SITE}Temperature,Speed,Temperature,Speed\nC,m/s,C,m/s\n{heights}"
    frame = reads_back(header, speeds, HOURS, target, expected=range(60))
    assert list(frame)[3:] == ["Temperature (80)", "Speed (80)", "Temperature (100)"]


@pytest.mark.parametrize(
    ("header", "row", "target", "expected"),
    [
        ("T,u,Td,v\nC,m/s,C,m/s\n2,10,2,10", speeds, "v", range(60)),
        ("T,u,Td,v\n1,2,3,4\nC,m/s,C,m/s", speeds, "v", range(60)),
        ("T,u,Td,v\n80,80,80,80\n101,102,103,104", speeds, "v", range(60)),
        ("time,v,v\n,m/s,m/s\n,40,60", "{t},1.5,{v}", "v (60)", None),
        ("Year,Month,Day,Hour,v,v\n,,,,40,60", "{t:%Y,%m,%d,%H},1.5,{v}", "v 60", None),
        ("Year,Month,Day,Hour,u,v\n,,,,40,60", "{t:%Y,%m,%d,%H},1.5,{v}", "v", None),
        ("Year,Month,Day,Hour,u,v\n0,0,0,0,80,80", "{t:%Y,%m,%d,%H},1.3,{v}", "v", None),
    ],
)
def test_other_header_rows_of_numbers(header, row, target, expected, reads_back):
    reads_back(header, row, HOURS, target, expected=expected)


@pytest.mark.parametrize("first", ["0,0,0,0", "5,3,3,20", "-999,-999,-999,-999", "4.7,90,3.3,400"])
def test_a_round_or_wild_first_row_is_data(first, log):
    assert len(read(log(f"T,u,Td,v\n{first}", speeds, HOURS), "u")) == 61


@pytest.mark.parametrize(("header", "row"), [("v\nm/s\n80", ""), ("v,Dir\nm/s,deg\n10,10", ",{}")])
def test_a_height_above_few_columns(header, row, log):
    path = log(header, lambda t, v, i: f"{v / 3:.3f}" + row.format(5 * i), HOURS)
    assert read(path, "v")["y"].tolist()[:2] == [0.167, 0.5]


def test_the_lines_of_the_header_can_be_listed(log):
    path = log("Mast,,,\nT,u,Td,v\n80,80,80,80", speeds, HOURS)
    assert "header=[2] reads them as data" in read_with_report(path, "v")[1].short()
    assert read(path, "v", header=[2])["y"].tolist()[:2] == [80, 0.5]
    assert read(path, "v 80", header=[2, 3])["y"].tolist()[:2] == [0.5, 1.5]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " ", ", "])
def test_a_line_feed_in_the_first_cell_of_data(delimiter, reads_back):
    header, row = "site|time|v", '"North\nRidge"|{t:%FT%T}|{v}'
    frame = reads_back(header.replace("|", delimiter), row.replace("|", delimiter), HOURS)
    assert frame["unique_id"].tolist() == ["North\nRidge"] * 60


@pytest.mark.parametrize("rows", [12, 600])
def test_lines_that_are_padded_to_the_width_of_a_line_about_the_site(rows, file):
    head = [
        "48936,city??,state??,USA,2012.0,39.74,-105.19,elevation??,1,8760",
        "Converted for SAM,,,,,,,,,",
        "temperature,pressure,direction,speed,,,,,,",
        "C,atm,degrees,m/s,,,,,,",
        "100,100,100,100,,,,,,",
    ]
    data = [f"{k % 7 - 2.77:.2f},0.81{k},{300.23 + k % 9},{4.831 + k},,,,,," for k in range(rows)]
    frame = read(file("\n".join(head + data)), "speed")
    assert list(frame)[2:] == ["y", "temperature", "pressure", "direction"]
    assert frame["y"].tolist() == pytest.approx([4.831 + k for k in range(rows)])
