"""Read files, as loggers, portals and spreadsheets write them, into a tidy frame."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import pandas as pd
import pyarrow as pa

from hybridtorch.data import resampling
from hybridtorch.data.assembly import assemble
from hybridtorch.data.decoding import decode
from hybridtorch.data.delimited import read_text
from hybridtorch.data.grid import Placed, place
from hybridtorch.data.messages import counted, listed, option
from hybridtorch.data.options import Options
from hybridtorch.data.reading import Notes, Reading, summarise
from hybridtorch.data.repeats import DuplicatesError
from hybridtorch.data.series import BY_FILE
from hybridtorch.data.sources import Paths, Source, open_sources
from hybridtorch.data.table import Table, join_tables
from hybridtorch.data.workbooks import read_parquet, read_workbook
from hybridtorch.errors import DataError, check_choice

__all__ = ["read", "read_with_report"]

Columns = str | Sequence[str] | Literal[False] | None


def read(
    path: Paths,
    target: Columns = None,
    *,
    time: Columns = None,
    series: Columns = None,
    timezone: str | dt.tzinfo | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    duplicates: str = "error",
    resample: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | int | None = None,
    member: str | None = None,
) -> pd.DataFrame:
    """Read text, a workbook or Parquet as `unique_id`, `ds`, `y` and the file's other columns.

    The result is sorted by series and time and has a row for every step. Whatever is left at None
    is worked out from the file, or refused with the option that settles it. `read_with_report`
    also tells what was found and repaired.

    Args:
        path: A file, a pattern such as `logger/*.csv`, or a list. Files are joined in time.
        target: The column to forecast. A list or a pattern reads each column as a series.
            False reads covariates alone, with no `y`.
        time: The time column, or those that make it up. False numbers the rows instead.
        series: The column, or columns, that name the series. `"file"` makes each file a series,
            and False all rows one series.
        timezone: The zone of stamps that state none, and of the result.
        missing: Words that also mean missing, and the numbers that do in place of the sentinels
            found. An empty list keeps every number.
        duplicates: What to do with different targets at one stamp: `error`, `first`, `last`,
            `mean`, or `drop`, which leaves a gap.
        resample: A longer step to average to, such as `1h`.
        dayfirst: Whether 01/02/2024 is in February.
        decimal: The decimal mark, `point` or `comma`.
        delimiter: One character, or `comma`, `semicolon`, `tab` or `space`.
        encoding: The text encoding, such as `cp1250`.
        header: The line of the column names, counted from 1; 0 if there is none.
        sheet: The name of a workbook's sheet, or its number, counted from 1.
        member: The name or pattern of the files to read from a zip archive.

    Raises:
        DataError: If a file cannot be read, or could be read in more than one way.
        ConfigError: If an option is wrong.
    """
    return _read(**locals())[0].frame


def read_with_report(
    path: Paths, target: Columns = None, **options: Any
) -> tuple[pd.DataFrame, Reading]:
    """Do what `read` does, with the same arguments, and also return how the file was read."""
    defaults = read.__kwdefaults__ or {}
    for name in options:
        check_choice("option", name, defaults)
    placed, name, source, notes = _read(path, target=target, **defaults | options)
    return placed.frame, summarise(placed.frame, placed.step, name, source, notes)


@contextmanager
def _one_allocator() -> Iterator[None]:
    """Let Arrow and NumPy reuse what the other has freed: fresh pages are dear on a large file."""
    pool = pa.default_memory_pool()
    pa.set_memory_pool(pa.system_memory_pool())
    try:
        yield
    finally:
        pa.set_memory_pool(pool)


@_one_allocator()
def _read(path: Paths, resample: str | None, **given: Any) -> tuple[Placed, str, str, Notes]:
    options, notes = Options.check(**given), Notes()
    step = None if resample is None else resampling.step_of(resample)
    notes.entries["Files"] = []
    tables = [
        _table(source, options, notes) for source in open_sources(path, options.member, notes)
    ]
    table = join_tables(tables, notes)
    del tables
    files = table.files
    notes.entries["Files"].insert(0, files[0] if len(files) == 1 else listed(files))
    frame, targets = assemble(table, options, notes)
    del table
    target = ", ".join(targets)
    try:
        if step is None:
            placed = place(frame, duplicates=options.duplicates, target=target)
        else:
            placed = resampling.resample(frame, step, options.duplicates, target, notes)
    except DuplicatesError as error:
        if len(files) == 1 or options.series is not None:
            raise
        hint = f"If each file is a series of its own, pass {option('series', BY_FILE)}."
        raise DataError(f"{error} {hint}") from None
    ids = placed.frame["unique_id"].cat
    placed.frame["unique_id"] = ids.categories.array.take(ids.codes.to_numpy())
    _note_placing(placed, options.duplicates, notes)
    return placed, target, files[0] if len(files) == 1 else counted(len(files), "file"), notes


def _table(source: Source, options: Options, notes: Notes) -> Table:
    if source.kind == "workbook":
        return read_workbook(source.name, source.data, options, notes)
    if source.kind == "parquet":
        return read_parquet(source.name, source.data, notes)
    expected = [*(options.target or ()), *(options.time or ()), *(options.series or ())]
    text = decode(source.name, source.data, options.encoding, expected, notes)
    return read_text(source.name, text, options, notes)


def _note_placing(placed: Placed, rule: str, notes: Notes) -> None:
    repeats = placed.repeats
    if repeats.equal:
        notes.repair("Duplicates", f"equal repeats merged at {counted(repeats.equal, 'stamp')}")
    if repeats.conflicting:
        stamps = counted(repeats.conflicting, "stamp")
        notes.repair("Duplicates", f"conflicting repeats resolved by {rule!r} at {stamps}")
    if repeats.blanked:
        columns = listed(repeats.blanked, 4)
        notes.repair("Duplicates", f"{columns} left empty where the repeats disagree")
    if placed.added:
        notes.repair("Gaps", f"{counted(placed.added, 'absent stamp')} added as empty")
