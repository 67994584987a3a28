"""Every remedy that an error suggests is followed, and the file then reads."""

import ast
import gzip
import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from hybridtorch.data import limits, read, read_future, to_grid, write_csv
from hybridtorch.errors import HybridTorchError

HOURS = pd.date_range("2021-03-01", periods=72, freq="h")
DAYS = pd.date_range("2021-01-01", periods=10)
SPRING = pd.date_range("2021-03-27", periods=71, freq="h", tz="Europe/Berlin")
AUTUMN = pd.date_range("2021-10-30", periods=73, freq="h", tz="Europe/Berlin")


def log(header, row, stamps=HOURS):
    spell = row.format if isinstance(row, str) else row
    return "\n".join([header, *(spell(t=t, v=i + 0.5, i=i) for i, t in enumerate(stamps))]) + "\n"


def period(t, v, i):
    return f"{t:%F},{(t - t.normalize()) // pd.Timedelta('1h') + 1},{v}"


def exchanged(t, v, i):
    return f"{t:%Y-%d-%m},{v}" if t.day < 13 else f"{t:%d/%m/%Y},{v}"


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(*titles):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["empty"])
    for sheet in map(book.create_sheet, titles):
        for row in [["t", "v"], *([day, 1.5] for day in DAYS)]:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


GOOD = log("t,v", "{t},{v}")
LINE = "2021-03-01 05:00:00,5.5\n"
RUNS = log("issued,lead,u", lambda t, v, i: f"{t:%F},{t.hour},{v}")

# The cause that the message names, the file, and the options of the read that fails.
SETTLED_BY_AN_OPTION = [
    ("not utf-8 text", GOOD.replace("v", "é").encode("cp1252"), {"encoding": "utf-8"}),
    ("several kinds of file", zipped(a=GOOD, b=log("w,t", "{v},{t}", DAYS) * 3), {}),
    ("several sheets", workbook("North", "South"), {}),
    ("3 names but the rows have 5", log("Site,a,b", "{t},1.5,2.5,3.5,{v}"), {"target": False}),
    ("could be the target", log("t,v,w", "{t},{v},1.5"), {}),
    ("also the time", GOOD, {"time": "t", "target": "t"}),
    ("decimal mark or a thousands", log("t\tv", "{t}\t1,23{i}", DAYS) + "2021-01-11\t987\n", {}),
    ("not a number", GOOD.replace(",5.5", ",iced"), {}),
    ("holds no values", log("t,v", "{t},9999"), {"target": "v"}),
    ("names no series", log("site,t,v", "a,{t},{v}").replace("\na", "\n", 1), {"series": "site"}),
    ("could name the series", log("t,a,b,v", "{t},p,x,.1\n{t},p,y,.1\n{t},q,x,.2\n{t},q,y,.3"), {}),
    ("part of the time", log("day,product,v", lambda t, v, i: f"{t:%F},H{t.hour + 1},{v}"), {}),
    ("could be the time", log("a,b,v", lambda t, v, i: f"{t},{t + pd.Timedelta('50h')},{v}"), {}),
    ("not a whole time", log("at,v", "{t:%R},{v}"), {}),
    ("Cannot read 'x0'", log("t,v", "x{i},{v}"), {"time": "t"}),
    ("read both ways", log("t,v", "{t:%d/%m/%Y},{v}", DAYS), {}),
    ("exchanged day and month", log("t,v", exchanged, pd.date_range("2021-03", None, 50)), {}),
    ("length of its periods", log("date,block,v", "{t:%F},1,{v}\n{t:%F},2,0", DAYS), {}),
    ("has 23 periods", log("date,period,v", period, SPRING), {}),
    ("past 24 hours", log("date,period,v", period, AUTUMN), {}),
    ("do not change then", log("date,period,v", period, AUTUMN), {"timezone": "America/Denver"}),
    ("clock change", log("t,v", "{t:%F %R},{v}", AUTUMN), {}),
    (
        "does not exist",
        log("t,v", "{t:%F} {t:%R},{v}", HOURS + pd.Timedelta("12D")),
        {"timezone": "America/Denver"},
    ),
    ("state their zone", GOOD.replace(":00,5.5", ":00Z,5.5"), {}),
    (
        "29 February",
        "t,v\n1990-01-31,1\n1996-02-01,2\n1996-02-28,2\n1996-02-29,3\n1980-03-01,4\n",
        {"day_one": 2001},
    ),
    ("Conflicting duplicates", GOOD + LINE.replace("5.5", "9"), {}),
    ("off its grid", GOOD.replace("05:00:00", "05:17:00", 1), {}),
    ("time of issue", log("run,issued,t,u", "{t:%F},{t:%F} 01:00,{t},{v}"), {"read": read_future}),
    ("one states its zone", log("issued,t,u", "{t:%F} 00:00Z,{t},{v}"), {"read": read_future}),
    ("may be when the runs were issued", log("t,lead,u", "{t},3,{v}"), {"read": read_future}),
    ("could be the time", log("a,date,b,v", "{t:%H}:00,{t:%F},{t:%H}:20,{v}"), {}),
]


def advised(error):
    """Return each option that a message spells out, with its value."""
    pattern = r"(\w+)=('[^']*'|\[[^]]*\]|\w+) \(command line: data\.\1="
    return [{name: ast.literal_eval(value)} for name, value in re.findall(pattern, str(error))]


@pytest.mark.parametrize(
    ("cause", "content", "options"), SETTLED_BY_AN_OPTION, ids=[x[0] for x in SETTLED_BY_AN_OPTION]
)
def test_each_option_that_is_advised_works(cause, content, options, file):
    path, options = file(content), dict(options)
    reader = options.pop("read", read)
    with pytest.raises(HybridTorchError, match=cause) as caught:
        reader(path, **options)
    assert advised(caught.value)
    for advice in advised(caught.value):
        assert len(reader(path, **options | advice)) >= 5


def edit(cause, old, new, content=GOOD, **options):
    """The file fails with `new` in place of `old`; the advice is to put that right."""
    assert old in content
    return cause, content.replace(old, new, 1), options, content, options


def choose(cause, wrong, right, content=GOOD):
    return cause, content, wrong, content, right


def export(cause, content, **options):
    return cause, content, options, GOOD, options


SETTLED_BY_HAND = [
    edit("Close or delete it", "5.5", '"5.5'),
    edit("Quote cells that hold the delimiter", '"5,5"', "5,5", GOOD.replace(",5.5", ',"5,5"')),
    edit(
        "Write NA in their place",
        " NA",
        "",
        log("v w", "{v} {v}").replace(" 5.5", " NA"),
        target="v",
    ),
    edit("Correct or delete the line", "03-01 05", "02-30 05"),
    edit("correct a mistyped stamp", "2021-03-01 05", "2201-03-01 05"),
    edit("Correct it", ",5.5", ",iced"),
    edit("Write it in hours", ",5,", ",soon,", RUNS, read=read_future),
    edit("Add a column 'valid_time', or 'lead'", "lead", "x", RUNS, read=read_future),
    choose("Give the exact name", {"target": "v"}, {"target": "v (2)"}, log("t,v,v", "{t},1,{v}")),
    choose("Did you mean 'v'", {"target": "vv"}, {"target": "v"}),
    choose(
        "Choose a column of numbers", {"target": "w"}, {"target": "v"}, log("t,v,w", "{t},{v},a{i}")
    ),
    choose(
        "List a date and a time of day",
        {"time": "a+b"},
        {"time": "a+c"},
        log("a,b,c,v", "{t:%F},{t:%F},{t:%R},{v}"),
    ),
    choose("Choose a step at least as long", {"resample": "1min"}, {"resample": "1h"}),
    choose("form such as 30s, 10min, 1h", {"resample": "x"}, {"resample": "1h"}),
    choose("resample needs times.*Drop it", {"resample": "1h"}, {}, log("v", "{v}")),
    choose("timezone needs times.*Drop it", {"timezone": "UTC"}, {}, log("ds,v", "{i},{v}")),
    choose(r"such as UTC\+01:00", {"timezone": "Mars"}, {"timezone": "UTC+01:00"}),
    choose("or comma", {"delimiter": "ab"}, {"delimiter": "comma"}),
    choose("such as utf-8", {"encoding": "x"}, {"encoding": "utf-8"}),
    choose("such as 2021-05-01", {"day_one": "May"}, {"day_one": "2021-05-01"}),
    choose("true or false", {"dayfirst": "maybe"}, {"dayfirst": True}),
    choose("List no more than that", {"column_names": "a,b,c"}, {"column_names": "a,b"}),
    choose("It holds 'a'", {"member": "b"}, {"member": "a"}, zipped(a=GOOD)),
    choose("Did you mean 'North'", {"sheet": "Nort"}, {"sheet": "North"}, workbook("North")),
    export("Unpack it first", zipped(inner=zipped(a=GOOD))),
    export("Check that the file is complete", gzip.compress(GOOD.encode())[:-9]),
    export("Export it as CSV", bytes(range(1, 256)) * 20),
    export("Download it as CSV", "<html>1,2</html>\n"),
    export("Export it again", "t,v\n"),
    export("Export the data again", zipped(**{".hidden": "1"})),
    export("Save it again", b"\xd0\xcf\x11\xe0" + bytes(600)),
    export("Write it again", b"PAR1\x15" + bytes(60)),
    export("again with its values", log("t,v", "{t},NA")),
    choose("pass it as delimiter=", {}, {"delimiter": "~"}, log("v~note", "{v}~a")),
    export("Supply more history", "t,v\n" + LINE),
    (
        "Export them in order",
        log("t,v", "{t:%F %R},{v}", AUTUMN[[*range(0, 73, 2), *range(71, 0, -2)]]),
        {"timezone": "Europe/Berlin"},
        log("t,v", "{t:%F %R},{v}", AUTUMN),
        {"timezone": "Europe/Berlin"},
    ),
    ("again with a 24-hour clock", log("t,v", "{t:%F %I:%M},{v}"), {}, GOOD, {}),
    (
        "Runs need times",
        log("ds,lead,u", "{i},3,{v}"),
        {"read": read_future, "issued": "ds"},
        RUNS,
        {"read": read_future},
    ),
]


@pytest.mark.parametrize(
    ("advice", "bad", "wrong", "good", "right"),
    SETTLED_BY_HAND,
    ids=[x[0] for x in SETTLED_BY_HAND],
)
def test_each_other_remedy_works(advice, bad, wrong, good, right, file):
    def attempt(content, read=read, **options):
        return read(file(content), **options)

    with pytest.raises(HybridTorchError, match=advice):
        attempt(bad, **wrong)
    assert len(attempt(good, **right)) >= 10


def test_remedies_that_concern_several_files(file, tmp_path):
    first, second = log("t,v,w", "{t},{v},1", HOURS[:9]), log("t,w,v", "{t},1,{v}", HOURS[9:])
    with pytest.raises(HybridTorchError, match="Split the file there and pass both"):
        read(file(first + second, "both.txt"), "v")
    paths = [file(first, "a.csv"), file(second, "b.csv")]
    assert len(read(paths, "v")) == 72
    with pytest.raises(HybridTorchError, match="is a folder") as caught:
        read(tmp_path, "v")
    assert len(read(re.findall("'(.*?)'", str(caught.value))[-1], "v")) == 72
    with pytest.raises(HybridTorchError, match=r"Did you mean 'a\.csv'"):
        read(tmp_path / "aa.csv")
    with pytest.raises(HybridTorchError, match="need different names"):
        read([paths[0], file(second, "a.txt")], "v", series="file")
    assert read(paths, "v", series="file")["unique_id"].nunique() == 2
    twins = [file(GOOD, "north.txt"), file(GOOD.replace(".5", ".7"), "south.txt")]
    with pytest.raises(HybridTorchError, match="a series of its own") as caught:
        read(twins)
    assert read(twins, **advised(caught.value)[-1])["unique_id"].nunique() == 2
    with pytest.raises(HybridTorchError, match="Choose another path"):
        write_csv(read(paths, "v"), paths[0] / "out.csv")
    write_csv(read(paths, "v"), tmp_path / "out.csv")


@pytest.mark.parametrize(
    ("limit", "most"), [("MAX_FILE_BYTES", 1000), ("MAX_CELLS", 100), ("MAX_GRID_POINTS", 50)]
)
def test_a_shorter_span_fits_the_limits(limit, most, file, monkeypatch):
    monkeypatch.setattr(limits, limit, most)
    with pytest.raises(HybridTorchError, match="a shorter span"):
        read(file(GOOD))
    assert len(read(file(log("t,v", "{t},{v}", HOURS[:20])))) == 20


def test_a_split_panel_fits_the_limit_on_series(file, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SERIES", 1)
    with pytest.raises(HybridTorchError, match="split the panel"):
        read(file(log("site,t,v", "a,{t},{v}\nb,{t},{v}")))
    assert len(read(file(log("site,t,v", "a,{t},{v}")))) == 72


FRAME = pd.DataFrame({"unique_id": "a", "ds": HOURS, "y": 1.5})


@pytest.mark.parametrize(
    ("advice", "bad", "mend"),
    [
        ("Rename or drop one", FRAME[[*FRAME, "y"]], lambda f: f.iloc[:, [0, 1, 2]]),
        (
            "the time column 'ds'",
            FRAME.rename(columns={"ds": "t"}),
            lambda f: f.rename(columns={"t": "ds"}),
        ),
        (
            "Name its series or drop it",
            FRAME.assign(unique_id=[None, *"a" * 71]),
            pd.DataFrame.dropna,
        ),
        ("Give it a time or drop it", FRAME.assign(ds=[None, *HOURS[1:]]), pd.DataFrame.dropna),
        ("Use whole numbers", FRAME.assign(ds=FRAME.index / 2), lambda f: f.assign(ds=f["ds"] * 2)),
    ],
)
def test_remedies_for_frames(advice, bad, mend):
    with pytest.raises(HybridTorchError, match=advice):
        to_grid(bad)
    assert len(to_grid(mend(bad))[0]) >= 71


def test_remedies_for_another_step(file):
    path = file(GOOD)
    daily = to_grid(FRAME[::24])[1]
    with pytest.raises(HybridTorchError, match="but 1 day is needed") as caught:
        to_grid(read(path), step=daily)
    assert len(to_grid(read(path, **advised(caught.value)[0]), step=daily)[0]) == 3
    numbered = read(path, "v", time=False)
    with pytest.raises(HybridTorchError, match="Convert ds"):
        to_grid(numbered, step=daily)
    assert (
        len(to_grid(numbered.assign(ds=pd.to_datetime(numbered["ds"], unit="D")), step=daily)[0])
        == 72
    )
