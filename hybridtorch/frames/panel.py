"""A user's data, put on its time grid once."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data import Step, to_grid
from hybridtorch.data.messages import listed
from hybridtorch.errors import DataError
from hybridtorch.frames.columns import as_frame, numbers
from hybridtorch.frames.outlook import Outlook
from hybridtorch.frames.runs import Runs, is_runs
from hybridtorch.frames.series import FEWEST_POINTS, Series, too_short
from hybridtorch.frames.sites import Sites
from hybridtorch.options import Options


@dataclass(frozen=True, repr=False, eq=False)
class Panel:
    """A frame with a row for every step of every series. It is taken wherever data is.

    Attributes:
        future: the frame of weather runs or of plain future values that came with it, if any.
        sites: the facts about its series.
    """

    frame: pd.DataFrame
    step: Step
    future: Any = None
    sites: Sites = field(default_factory=Sites)

    @classmethod
    def of(
        cls,
        data: Any,
        columns: Sequence[str] = (),
        step: Step | None = None,
        future: Any = None,
        sites: Any = None,
    ) -> "Panel":
        """Put `y` and the named columns on their grid, unless the data is a panel already."""
        if isinstance(data, Panel):
            panel = data if future is None else replace(data, future=future)
            panel = panel if sites is None else replace(panel, sites=Sites.of(sites))
            return (
                panel
                if step in (None, data.step)
                else cls.of(data.frame, columns, step, panel.future, panel.sites)
            )
        frame = as_frame(data)
        elsewhere = _columns(future) if is_runs(future) else _columns(future) - _columns(frame)
        columns = [name for name in columns if name not in elsewhere]
        if "y" not in frame:
            raise DataError(
                f"The frame has no column 'y'; it has {listed(frame.columns)}. Name the column to "
                "forecast 'y', or read the file with ht.read(path, target=...)."
            )
        frame = numbers(frame, ["y", *columns])
        if len(frame) == 0 or (step is None and len(frame) == frame["unique_id"].nunique()):
            name = frame["unique_id"].iloc[0] if len(frame) else "y"
            raise too_short(name, min(len(frame), 1), FEWEST_POINTS)
        return cls(*to_grid(frame, step=step), future, Sites.of(sites))

    def settled(self, options: Options) -> Options:
        """Return the options with those of `future` that the weather runs hold moved to `runs`."""
        if not is_runs(self.future) or options.runs:
            return options
        names = [name for name in options.future if name in _columns(self.future)]
        plain = [name for name in options.future if name not in names]
        return (
            options.changed(future=plain, runs=names)
            if names
            else options.changed(future=None, runs=plain)
        )

    def inputs(self, options: Options, known: Sequence[Any] = ()) -> list[Series]:
        """Return each series with its covariates and runs. `known` are the fitted series' names."""
        lacking = {
            name: np.nan
            for name in _columns(self.future) - _columns(self.frame)
            if name in (*options.future, options.available)
        }
        panel = replace(self, frame=self.frame.assign(**lacking)).series(
            options.past, options.future, options.status
        )
        return with_future(panel, self.future, options, self.step, known)

    def series(
        self, past: Sequence[str] = (), future: Sequence[str] = (), status: Sequence[str] = ()
    ) -> list[Series]:
        """Return each series, from its first observed value to its last."""
        frame, panel = numbers(self.frame, ["y", *past, *future, *status]), []
        for name, rows in frame.groupby("unique_id", sort=False, observed=True):
            y = rows["y"].to_numpy()
            known = np.flatnonzero(~np.isnan(y))
            begin, end = (int(known[0]), int(known[-1]) + 1) if len(known) else (0, 0)
            before, after = (rows[list(names)].to_numpy(float)[begin:] for names in (past, future))
            name = name.item() if isinstance(name, np.generic) else name
            stamps = pd.Index(rows["ds"])[begin:end]
            series = Series(name, stamps, y[begin:end], before[: end - begin], after, begin)
            outages = {column: rows[column].to_numpy(float)[begin:] for column in status}
            late = before[end - begin :] if past else None
            panel.append(replace(series, trailing=len(y) - end, status=outages, past_after=late))
        return panel


def with_future(
    panel: list[Series], future: Any, options: Options, step: Step, known: Sequence[Any]
) -> list[Series]:
    """Return the series with what a `future=` argument holds: weather runs or plain values."""
    if options.runs:
        refuse_plain_in_runs(future, options)
        return Runs(future, options).attach(panel, step, known)
    return with_outlook(panel, future, options, step)


def refuse_plain_in_runs(future: Any, options: Options) -> None:
    """Refuse runs with a column that the model takes as plain values, as it would go unread."""
    held = _columns(future) if is_runs(future) else set()
    if plain := [name for name in [*options.future, options.available] if name in held]:
        raise DataError(
            f"The runs hold {listed(plain)}, which the model does not read from runs. Drop that "
            "from them, and give it in the data, with rows after the last observed target."
        )


def with_outlook(panel: list[Series], future: Any, options: Options, step: Step) -> list[Series]:
    """Return the series with plain future values: covariates, or the capacity that is planned."""
    if options.available in _columns(future):
        plan = Outlook(future, [options.available], single=len(panel) == 1)
        panel = [_with_plan(series, plan, step, options.horizon) for series in panel]
        future = future if options.future else None
    if future is not None and not options.future:
        raise DataError(
            "Future values were given, but the model has no future covariates. Leave them out, or "
            "fit a model with future=[...]."
        )
    outlook = Outlook(future, options.future, single=len(panel) == 1)
    return [outlook.added(series, step, options.horizon) for series in panel]


def _with_plan(series: Series, plan: Outlook, step: Step, horizon: int) -> Series:
    """Return the series with the available capacity that `plan` gives."""
    [name] = plan.names
    planned = plan.added(replace(series, future=series.status[name][:, None]), step, horizon)
    return replace(series, status=series.status | {name: planned.future[:, 0]})


def _columns(frame: Any) -> set[str]:
    return set(map(str, frame.columns)) if isinstance(frame, pd.DataFrame) else set()
