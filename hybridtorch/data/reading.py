"""The account of how a file was read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridtorch.data.messages import counted, when
from hybridtorch.data.step import Step

__all__ = ["Reading"]

_FLAT_RUN = 12


class Notes:
    """Collects what the parts of the reader found and did, by label."""

    def __init__(self) -> None:
        self.entries: dict[str, list[str]] = {}
        self.repairs: list[str] = []

    def fact(self, label: str, text: str) -> None:
        """Note something that only the long form shows."""
        texts = self.entries.setdefault(label, [])
        if text not in texts:
            texts.append(text)

    def repair(self, label: str, text: str) -> None:
        """Note a change to the data, or a guess about it, which the short form shows too."""
        self.fact(label, text)
        if text not in self.repairs:
            self.repairs.append(text)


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


def summarise(frame: pd.DataFrame, step: Step, target: str, source: str, notes: Notes) -> Reading:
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
        notes.fact("Values", f"{np.nanmin(y):.6g} to {np.nanmax(y):.6g}, mean {np.nanmean(y):.6g}")
        same_series = codes[1:] == codes[:-1]
        starts, lengths = _runs(same_series & absent[1:] & absent[:-1])
        starts, lengths = starts[absent[starts]], lengths[absent[starts]]
        if len(starts):
            longest = _longest(frame, starts, lengths, len(ids) > 1)
            notes.fact("Gaps", f"{lost} in {counted(len(starts), 'gap')}; {longest}")
        starts, lengths = _runs(same_series & (y[1:] == y[:-1]))
        starts, lengths = starts[lengths >= _FLAT_RUN], lengths[lengths >= _FLAT_RUN]
        if len(starts):
            runs = f"{counted(len(starts), 'run')} of {_FLAT_RUN} or more equal values, kept"
            longest = _longest(frame, starts, lengths, len(ids) > 1)
            notes.fact("Flat runs", f"{runs}; {longest}, at {y[starts[lengths.argmax()]]:.6g}")
    for label in ("Gaps", "Flat runs", "Sentinels", "Duplicates"):
        notes.entries.setdefault(label, ["none"])
    rows = tuple((label, "; ".join(texts)) for label, texts in notes.entries.items())
    return Reading(target, step, rows, headline + ".", tuple(notes.repairs))


def _runs(continues: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts = np.flatnonzero(np.append(True, ~continues))
    return starts, np.diff(starts, append=len(continues) + 1)


def _longest(frame: pd.DataFrame, starts: np.ndarray, lengths: np.ndarray, is_panel: bool) -> str:
    row = frame.iloc[starts[lengths.argmax()]]
    where = f" in {row['unique_id']}" if is_panel else ""
    return f"the longest is {counted(int(lengths.max()), 'step')} from {when(row['ds'])}{where}"
