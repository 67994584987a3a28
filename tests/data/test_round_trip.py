"""A series written in a random dialect reads back as the same values at the same times."""

import csv
import gzip
import io
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hybridtorch.data import read
from hybridtorch.errors import HybridTorchError


def formatted(*patterns):
    return lambda t: [t.strftime(pattern) for pattern in patterns]


def day_ending_at_24(t):
    return [f"{t - pd.Timedelta('1D'):%Y-%m-%d} 24:00" if t == t.normalize() else f"{t:%F %H:%M}"]


# The names of the time columns, and the cells that a stamp gives them.
TIMES = [
    (["time"], formatted("%Y-%m-%d %H:%M:%S")),
    (["Timestamp"], formatted("%Y-%m-%dT%H:%M")),
    (["when"], formatted("%Y-%m-%dT%H:%M:%SZ")),
    (["Zeit"], formatted("%d.%m.%Y %H:%M")),
    (["Date"], formatted("%d/%m/%y %H:%M")),
    (["Date"], formatted("%m/%d/%Y %I:%M:%S %p")),
    (["TS"], formatted("%d-%b-%Y %H:%M")),
    (["MESS_DATUM"], formatted("%Y%m%d%H%M")),
    (["Date", "Time"], formatted("%d/%m/%Y", "%H:%M")),
    (["YYYYMMDD", "HHMM"], formatted("%Y%m%d", "%H%M")),
    (["YY", "MM", "DD", "hh", "mm"], formatted("%Y", "%m", "%d", "%H", "%M")),
    (["Year", "DOY", "Hour", "Minute"], formatted("%Y", "%j", "%H", "%M")),
    (["time"], day_ending_at_24),
    (["time"], lambda t: [(t + pd.Timedelta("2h")).strftime("%Y-%m-%dT%H:%M:%S+02:00")]),
    (["timestamp"], lambda t: [str(t.value // 10**9)]),
    (["timestamp"], lambda t: [str(t.value // 10**6)]),
    (["date"], lambda t: [f"{t.value / 86_400e9 + 25_569:.6f}"]),
]

dialects = st.fixed_dictionaries(
    {
        "time": st.sampled_from(TIMES),
        "delimiter": st.sampled_from(",;\t| "),
        "decimal": st.sampled_from(".,"),
        "groups": st.booleans(),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "missing": st.sampled_from(["", "NA", "n/e", "MM", "-", "NaN", "-9999", "99999"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "preamble": st.sampled_from(
            ["", "Mast 7\n", "# Höhe: 80 m\n#\n", "Site, North\nLat 52.1\n\n"]
        ),
        "footer": st.sampled_from(["", "\n\n", "End of report\n", "\n# 3 warnings\n"]),
        "units": st.booleans(),
        "order": st.sampled_from(["oldest first", "newest first", "shuffled"]),
        "packing": st.sampled_from(["none", "gzip", "zip"]),
        "series": st.sampled_from([["Mühle"], ["T1", "T2"]]),
    }
)


def as_cell(value, dialect):
    if np.isnan(value):
        return dialect["missing"] or ("NA" if dialect["delimiter"] == " " else "")
    text = f"{value:,.2f}" if dialect["groups"] else f"{value:.2f}"
    return text.translate(str.maketrans(",.", ".,")) if dialect["decimal"] == "," else text


def as_bytes(frame, dialect):
    names, cells = dialect["time"]
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=dialect["delimiter"], quoting=dialect["quoting"], lineterminator="\n"
    )
    writer.writerow([*names, "Turbine", "Größe", "Direction"])
    if dialect["units"]:
        writer.writerow([*["-"] * len(names), "-", "[kW]", "[°]"])
    for name, stamp, value in frame.itertuples(index=False):
        writer.writerow([*cells(stamp), name, as_cell(value, dialect), 99])
    whole = dialect["preamble"] + text.getvalue() + dialect["footer"]
    data = whole.replace("\n", dialect["newline"]).encode(dialect["encoding"])
    if dialect["packing"] != "zip":
        return gzip.compress(data) if dialect["packing"] == "gzip" else data
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("log.txt", data)
    return packed.getvalue()


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@seeded(120)
@given(dialects, st.integers(0, 2**32), st.sampled_from(["10min", "1h", "6h"]))
def test_any_dialect_reads_back(file, dialect, seed, step):
    random = np.random.default_rng(seed)
    # Past the 12th of a month, the order of day and month is beyond doubt.
    start = pd.Timestamp(random.integers(1995, 2030), random.integers(1, 13), 28, 18)
    index = pd.MultiIndex.from_product([dialect["series"], pd.date_range(start, None, 50, step)])
    expected = index.to_frame(index=False, name=["unique_id", "ds"])
    expected["y"] = random.uniform(-20, 3000, len(index)).round(2)
    is_lost = (random.random(len(index)) < 0.15) & ~np.isin(expected.index % 50, (0, 49))
    expected.loc[is_lost, "y"] = np.nan
    written = expected[~is_lost | (random.random(len(index)) < 0.5)]
    orders = {"newest first": written[::-1], "shuffled": written.sample(frac=1, random_state=0)}

    frame = read(file(as_bytes(orders.get(dialect["order"], written), dialect)), "größe")

    assert frame["unique_id"].tolist() == expected["unique_id"].tolist()
    assert frame["ds"].dt.tz_localize(None).tolist() == expected["ds"].tolist()
    np.testing.assert_array_equal(frame["y"], expected["y"])
    assert set(frame["Direction"].dropna()) == {99}


awkward = st.lists(st.sampled_from(["\n", *',;\t|" ', "Ridge", "7", "ü"]), max_size=4).map(
    lambda parts: f"a{''.join(parts)}z"
)


@seeded(60)
@given(
    delimiter=st.sampled_from(",;\t| "),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    newline=st.sampled_from(["\n", "\r\n"]),
    order=st.permutations(range(4)),
    site=awkward,
    title=awkward,
    remarks=st.lists(awkward, min_size=3, max_size=12),
)
def test_a_quoted_cell_holds_anything_anywhere(
    file, delimiter, quoting, newline, order, site, title, remarks
):
    if delimiter == " " and "\t" in "".join([site, title, *remarks]):
        quoting = csv.QUOTE_ALL  # between spaces, a bare tab parts cells too
    stamps = pd.date_range("2021-03-01", periods=len(remarks), freq="h")
    rows = [[site, f"{t:%FT%T}", k + 0.5, remarks[k]] for k, t in enumerate(stamps)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    writer.writerows([row[k] for k in order] for row in [["site", "time", "v", title], *rows])

    frame = read(file(text.getvalue().replace("\n", newline)))

    assert frame.to_dict("list") == {
        "unique_id": [site] * len(rows),
        "ds": list(stamps),
        "y": [row[2] for row in rows],
        title.replace("\n", " "): remarks,
    }


def sound_files():
    frame = pd.DataFrame({"time": pd.date_range("2021-03-27", periods=30, freq="h"), "site": "a"})
    frame["v"] = np.arange(30) + 0.5
    parts = frame["time"].dt.strftime("%Y %m %d %H ") + frame["v"].astype(str)
    periods = frame.assign(time=frame["time"].dt.strftime("%d/%m/%Y"), hour=frame.index % 24 + 1)
    text, book, sheet = frame.to_csv(index=False), openpyxl.Workbook(), io.BytesIO()
    for row in [frame.columns, *frame.itertuples(index=False)]:
        book.active.append(list(row))
    book.save(sheet)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("log.csv"), text)
    return {
        "text": text.encode(),
        "quoted": periods.to_csv(index=False, sep=";", quoting=csv.QUOTE_ALL).encode("utf-16"),
        "aligned": "\n".join(["YY MM DD hh v", *parts]).encode(),
        "gzip": gzip.compress(text.encode(), mtime=0),
        "zip": packed.getvalue(),
        "parquet": frame.to_parquet(compression=None),
        "workbook": sheet.getvalue(),
    }


def damaged(data, random):
    for _ in range(random.integers(1, 4)):
        at, size = random.integers(len(data) + 1), int(random.choice([1, 1, 4, 40]))
        patches = [random.bytes(size), b"", b"9" * size, b'"', b"\n", b"\xff" * size, data[:size]]
        rest = data[at + size * random.integers(2) :] if random.random() < 0.9 else b""
        data = data[:at] + patches[random.integers(len(patches))] + rest
    return data


@pytest.mark.filterwarnings("ignore::hybridtorch.errors.HybridTorchWarning")
@pytest.mark.parametrize("count", [12, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "kind", ["text", "quoted", "aligned", "gzip", "zip", "parquet", "workbook"]
)
def test_damaged_bytes_give_a_table_or_our_own_error(kind, count, file):
    data, random = sound_files()[kind], np.random.default_rng(count)
    assert read(file(data), "v")["y"].sum() == 450
    tracemalloc.start()
    try:
        for _ in range(count):
            with suppress(HybridTorchError):
                frame = read(file(damaged(data, random)), "v")
                assert list(frame)[:3] == ["unique_id", "ds", "y"]
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()
