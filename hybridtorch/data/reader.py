"""Read files, as loggers, portals and spreadsheets write them, into a tidy frame."""

import datetime as dt
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from hybridtorch.data.columns import UNNAMED, build_frame
from hybridtorch.data.files import read_table
from hybridtorch.data.files.unpacking import Paths
from hybridtorch.data.grid import place, sort_runs
from hybridtorch.data.grid.merging import DuplicatesError
from hybridtorch.data.grid.step import Step, firsts_of
from hybridtorch.data.messages import counted, option, when
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import BY_FILE, Options
from hybridtorch.data.timestamps import read_timeline
from hybridtorch.errors import DataError, HybridTorchWarning, check_choice
from hybridtorch.process import Shared

__all__ = ["Reading", "read", "read_future", "read_with_report"]

Columns = str | Sequence[str] | Literal[False] | None
_FLAT_RUN = 12


@dataclass(frozen=True)
class Reading:
    """How a file was read. All text is plain: escape it before it goes into markup.

    Attributes:
        target: The name that `y` has in the file; for a wide panel, the names joined by commas.
        step: The spacing of the series.
    """

    target: str
    step: Step
    _rows: tuple[tuple[str, str], ...]
    _headline: str
    _repairs: tuple[str, ...]

    def rows(self) -> list[tuple[str, str]]:
        """Return the long form, as pairs of a label and its text."""
        return list(self._rows)

    def short(self) -> str:
        """Return a line on what was read and, if anything was repaired or guessed, one on that."""
        repairs = f"\nRepairs: {'; '.join(self._repairs)}." if self._repairs else ""
        return self._headline + repairs

    def __str__(self) -> str:
        width = max(len(label) for label, _ in self._rows)
        return "\n".join(f"{label:<{width}}  {text}" for label, text in self._rows)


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
    header: int | Sequence[int] | None = None,
    sheet: str | int | None = None,
    member: str | None = None,
    column_names: str | Sequence[str] | None = None,
    day_one: str | int | dt.date | Literal[False] | None = None,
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
        header: The line of the column names, counted from 1; 0 if there is none. A list gives
            the lines that together make the names; the data start after the last.
        sheet: The name of a workbook's sheet, or its number, counted from 1.
        member: The name or pattern of the files to read from a zip archive.
        column_names: Names for the columns, in order, where the file has none.
        day_one: The date of day 1 where days are numbered, or the year in which to place a
            typical year. False keeps the years as they are written.

    Raises:
        DataError: If a file cannot be read, or could be read in more than one way.
        ConfigError: If an option is wrong.
    """
    frame, *_, notes = _read(**locals())
    for text in notes.inventions:
        warnings.warn(f"{text[0].upper()}{text[1:]}.", HybridTorchWarning, stacklevel=2)
    return frame


def read_with_report(
    path: Paths, target: Columns = None, *, step: Step | None = None, **options: Any
) -> tuple[pd.DataFrame, Reading]:
    """Do what `read` does, with the same arguments, and also return how the file was read.

    With `step`, the step that the rows are known to have, a file may hold a single row, or no
    value of the target.
    """
    frame, step, name, source, notes = _read(path, step, target=target, **with_defaults(options))
    assert step is not None
    return frame, _summarise(frame, step, name, source, notes)


def read_future(
    path: Paths, *, issued: Columns = None, lead: str | None = None, **options: Any
) -> pd.DataFrame:
    """Read weather runs, or plain future covariates, as the `future` argument of a forecaster.

    Runs come back as `issued`, `ds` and the variables, sorted, with only the rows that the file
    has. A file without a time of issue comes back as `ds` and the variables, on its grid. Either
    has `unique_id` in front if the file has a series column.

    Args:
        path: A file, a pattern such as `runs/*.csv`, or a list.
        issued: The column, or columns, with the time at which each run was issued. False reads
            the file as plain covariates.
        lead: The column with the hours from the issue to the time that is forecast. It is
            needed only where the file lacks one of the two times.
        **options: Those of `read`. `time` is the time that is forecast.
    """
    frame = _read(path, target=False, issued=issued, lead=lead, **with_defaults(options))[0]
    return frame.drop(columns="unique_id") if (frame["unique_id"] == UNNAMED).all() else frame


def with_defaults(options: dict[str, Any]) -> dict[str, Any]:
    """Return every option of `read`, as given or at its default."""
    defaults = read.__kwdefaults__ or {}
    for name in options:
        check_choice("option", name, defaults)
    return defaults | options


@contextmanager
def _one_allocator() -> Iterator[None]:
    """Let Arrow and NumPy reuse what the other has freed: fresh pages are dear on a large file."""
    pool = pa.default_memory_pool()
    pa.set_memory_pool(pa.system_memory_pool())
    try:
        yield
    finally:
        pa.set_memory_pool(pool)


_allocator = Shared(_one_allocator)


def _read(
    path: Paths, step: Step | None = None, **given: Any
) -> tuple[pd.DataFrame, Step | None, str, str, Notes]:
    options, notes = Options.check(**given), Notes()
    with _allocator:
        table = read_table(path, options, notes)
        files, options = table.files, options.among(list(table.columns))
        timeline = read_timeline(table, options, notes)
        frame, target = build_frame(timeline, options, notes, may_be_blank=step is not None)
        has_runs = timeline.has_runs
        del table, timeline
    frame, step = arranged(frame, target, has_runs, len(files), options, notes, step)
    return frame, step, target, files[0] if len(files) == 1 else counted(len(files), "file"), notes


def arranged(
    frame: pd.DataFrame,
    target: str,
    has_runs: bool,
    files: int,
    options: Options,
    notes: Notes,
    step: Step | None = None,
) -> tuple[pd.DataFrame, Step | None]:
    """Sort the rows of runs, or put any others on their grid. `files` counts where they were."""
    try:
        if has_runs:
            frame, step = sort_runs(frame, options, notes), None
        else:
            frame, step = place(frame, target, options, notes, step)
    except DuplicatesError as error:
        if files == 1 or options.series is not None:
            raise
        hint = f"If each file is a series of its own, pass {option('series', BY_FILE)}."
        raise DataError(f"{error} {hint}") from None
    ids = frame["unique_id"].cat
    frame["unique_id"] = ids.categories.array.take(ids.codes.to_numpy())
    return frame, step


def _summarise(frame: pd.DataFrame, step: Step, target: str, source: str, notes: Notes) -> Reading:
    """Add what the finished frame shows to the notes, and close the account."""
    codes, ids = pd.factorize(frame["unique_id"])
    span = f"{when(frame['ds'].min())} to {when(frame['ds'].max())}"
    size = counted(len(frame), "point") + (f" in {len(ids):,} series" if len(ids) > 1 else "")
    notes.fact("Step", str(step))
    notes.fact("Span", f"{span}, {size}")
    headline = f"Read {target or 'covariates'} from {source}: {size} at {step}, {span}"
    if "y" in frame:
        y = frame["y"].to_numpy()
        absent = np.isnan(y)
        lost = f"{int(absent.sum()):,} missing ({absent.mean():.2%})"
        headline += f", {lost}"
        if len(known := y[~absent]):
            notes.fact("Values", f"{known.min():.6g} to {known.max():.6g}, mean {known.mean():.6g}")
        starts, lengths = _runs(absent, 1, codes, absent)
        if len(starts):
            longest = _longest(frame, starts, lengths, len(ids) > 1)
            notes.fact("Gaps", f"{lost} in {counted(len(starts), 'gap')}; {longest}")
        starts, lengths = _runs(~absent, _FLAT_RUN, codes, y)
        if len(starts):
            runs = f"{counted(len(starts), 'run')} of {_FLAT_RUN} or more equal values, kept"
            longest = _longest(frame, starts, lengths, len(ids) > 1)
            notes.fact("Flat runs", f"{runs}; {longest}, at {y[starts[lengths.argmax()]]:.6g}")
    for label in ("Gaps", "Flat runs", "Sentinels", "Duplicates"):
        notes.entries.setdefault(label, ["none"])
    rows = tuple((label, "; ".join(texts)) for label, texts in notes.entries.items())
    return Reading(target, step, rows, headline + ".", tuple(notes.repairs))


def _runs(wanted: np.ndarray, least: int, *keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and lengths of the runs of wanted rows over which the keys stay equal."""
    starts = np.flatnonzero(firsts_of(*keys))
    lengths = np.diff(starts, append=len(wanted))
    is_kept = wanted[starts] & (lengths >= least)
    return starts[is_kept], lengths[is_kept]


def _longest(frame: pd.DataFrame, starts: np.ndarray, lengths: np.ndarray, is_panel: bool) -> str:
    row = frame.iloc[starts[lengths.argmax()]]
    where = f" in {row['unique_id']}" if is_panel else ""
    return f"the longest is {counted(int(lengths.max()), 'step')} from {when(row['ds'])}{where}"
