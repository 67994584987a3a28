"""Everything that a model may read, as named blocks of tensors."""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor


class Context(NamedTuple):
    """What reaches B series from outside their own columns. A block that is absent has no columns.

    As with `past`, row t of a block is known at the origin t. `neighbours_future` is like `future`.

    Attributes:
        seen: [B, T], 1 where y was measured, and 0 where it was filled in.
        neighbours, neighbours_seen: [B, T, K], other series' values, and the same marks for them.
        neighbours_future: [B, T + H, K', F], the future covariates of some of those.
        runs: [N, W, V], every weather run once. Entry w is for w + 1 - `MARGIN` steps after the
            run arrived. Read it through `issues`, which names only runs that have arrived.
        issues: [B, T, S, 2, 3], for each of S sources, the latest run and the one before: its row
            in `runs`, the steps since it arrived, and the steps after t that it covers.
        site: [B], each series' place among those that were fitted together, or -1 for a new one.
        static: [B, C], facts about each series, with NaN for one that is not known.
        calendar: how many of the last columns of `future` are calendar harmonics.
        inline: whether a model with `takes_blocks` gets these blocks among its covariates.
    """

    seen: Tensor
    neighbours: Tensor
    neighbours_seen: Tensor
    neighbours_future: Tensor
    runs: Tensor
    issues: Tensor
    site: Tensor
    static: Tensor
    calendar: int
    inline: bool


class Inputs(NamedTuple):
    """The arguments of a model's `forward`, and their context."""

    y: Tensor
    past: Tensor
    future: Tensor
    context: Context


@dataclass(frozen=True)
class Layout:
    """The names that go with the blocks of a `Context`.

    Attributes:
        neighbours, weather_neighbours: the K and the K' series. For several series that are fitted
            together, they are ranks such as "neighbour 1".
        run_sources: the S sources of runs: "" for the series' own, then its weather neighbours.
        run_variables: the V variables. A direction "d" becomes "sin d" and "cos d".
        sites: the series that are fitted together.
        static: the C facts.
    """

    neighbours: tuple[str, ...] = ()
    weather_neighbours: tuple[str, ...] = ()
    run_sources: tuple[str, ...] = ()
    run_variables: tuple[str, ...] = ()
    sites: tuple[str, ...] = ()
    static: tuple[str, ...] = ()


def inputs_of(y: Tensor, past: Tensor, future: Tensor, context: Context | None = None) -> Inputs:
    """Return the inputs, with a context that holds nothing if there is none."""
    if context is not None:
        return Inputs(y, past, future, context)
    none, count = y[..., None][..., :0], y.shape[0]
    issues = y.new_zeros([count, y.shape[1], 0, 2, 3], dtype=torch.int32)
    site = y.new_full([count], -1, dtype=torch.long)
    theirs, runs = future[:, :, None][:, :, :0], y.new_zeros([0, 0, 0])
    empty = Context(torch.ones_like(y), none, none, theirs, runs, issues, site, y[:, :0], 0, False)
    return Inputs(y, past, future, empty)


def with_series(x: Inputs, y: Tensor) -> Inputs:
    """Return the inputs with another series in the place of y."""
    return Inputs(y, x.past, x.future, x.context)


def with_past(x: Inputs, extra: Tensor) -> Inputs:
    """Return the inputs with more past covariates [B, T, K]."""
    return Inputs(x.y, torch.cat([x.past, extra], -1), x.future, x.context)


def from_row(x: Inputs, first: int) -> Inputs:
    """Drop the rows before `first`."""
    if first == 0:
        return x
    seen, values, marks, theirs, runs, issues, site, static, calendar, inline = x.context
    context = Context(
        seen[:, first:],
        values[:, first:],
        marks[:, first:],
        theirs[:, first:],
        runs,
        issues[:, first:],
        site,
        static,
        calendar,
        inline,
    )
    return Inputs(x.y[:, first:], x.past[:, first:], x.future[:, first:], context)


def select(
    x: Inputs, series: Tensor | slice, time: Tensor | slice, ahead: Tensor | slice
) -> Inputs:
    """Index the series, their rows `time`, and the rows `ahead` of what is known in advance."""
    c, own = x.context, series.flatten() if isinstance(series, Tensor) else series
    context = c._replace(
        seen=c.seen[series, time],
        neighbours=c.neighbours[series, time],
        neighbours_seen=c.neighbours_seen[series, time],
        neighbours_future=c.neighbours_future[series, ahead],
        issues=c.issues[series, time],
        site=c.site[own],
        static=c.static[own],
    )
    return Inputs(x.y[series, time], x.past[series, time], x.future[series, ahead], context)
