"""Write CSV files that are safe to open in a spreadsheet."""

import os
import re
import uuid
from pathlib import Path

import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

from hybridtorch.data.interchange import any_frame_as_typed
from hybridtorch.errors import DataError

__all__ = ["write_csv"]

# A spreadsheet set to another delimiter starts a new cell after a semicolon, a tab or a line end.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@＝＋－＠])")
_NUMBER = re.compile(r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@any_frame_as_typed
def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a frame, without its index, as UTF-8 CSV, replacing the file in one step.

    Text that a spreadsheet would run as a formula gets an apostrophe before it, in cells and in
    the header. Numbers are written as they are. Missing folders are made.
    """
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if not (is_numeric_dtype(dtype) or is_datetime64_any_dtype(dtype)):
            cells = frame.iloc[:, position].astype(object)
            safe.isetitem(position, cells.map(_as_text, na_action="ignore").array)
    safe.columns = pd.Index([_as_text(name) for name in frame.columns])
    target = Path(path).expanduser()
    try:
        if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
            with target.open("w", encoding="utf-8", newline="") as stream:
                safe.to_csv(stream, index=False, lineterminator="\n")
        else:
            _replace(safe, target.resolve())
    except OSError as error:
        raise DataError(
            f"Cannot write {str(target)!r}: {error.strerror or error}. Choose another path."
        ) from error


def _replace(frame: pd.DataFrame, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8", newline="") as stream:
            frame.to_csv(stream, index=False, lineterminator="\n")
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _as_text(cell: object) -> str:
    text = str(cell).replace("\r\n", "\n").replace("\r", "\n")
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)
