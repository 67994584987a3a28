"""The blocks of a `Context` as covariates, for a model that sets `takes_blocks`."""

from collections.abc import Sequence

import torch
from torch import Tensor

from hybridtorch.core.inputs import Inputs, inputs_of
from hybridtorch.core.part import Unlisted

MARGIN = 6
ISSUES = 2


class RunBlock(Unlisted):
    """The columns of `past` that hold the weather runs in force at each origin.

    Attributes:
        start, end: the columns that it takes up.
        sites: the series itself, as "", then its neighbours.
        variables: their names. A direction "d" becomes "sin d" and "cos d", after the others.
        issues: 2: the latest run that has arrived, and the one before.
        margin: the leads run from 1 - margin to H + margin steps after the origin.
    """

    def __init__(
        self, start: int, sites: Sequence[str], variables: Sequence[str], horizon: int
    ) -> None:
        super().__init__()
        self.start, self.sites, self.variables = start, list(sites), list(variables)
        self.issues, self.margin, self.leads = ISSUES, MARGIN, horizon + 2 * MARGIN
        self.end = start + len(sites) * ISSUES * (self.leads * len(variables) + 2)

    def forward(self, past: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return views of `past` [B, T, P]: the values, the age and the reach of each run.

        The values are [B, T, sites, issues, leads, variables]. The age [B, T, sites, issues] counts
        the steps since the run arrived. The reach counts the steps after the origin that it covers:
        past them its last value is held, and before the first run the training mean stands in.
        """
        runs = past[..., self.start : self.end].unflatten(2, [len(self.sites), self.issues, -1])
        values = runs[..., 2:].unflatten(4, [self.leads, len(self.variables)])
        return values, runs[..., 0], runs[..., 1]


def inlined(x: Inputs, margin: int = MARGIN) -> Inputs:
    """Move the context into the covariates, which copies each run into every row that knows it.

    `past` gains the neighbours' values, the marks of y and of each neighbour, and a `RunBlock`.
    `future` gains the neighbours' future covariates, ahead of the calendar.
    """
    c = x.context
    if not c.inline:
        return x
    columns = [x.past, c.neighbours, c.seen[..., None], c.neighbours_seen]
    if c.issues.shape[2] > 0:
        run, age, _ = c.issues.long().unbind(-1)
        leads = torch.arange(x.future.shape[1] - x.y.shape[1] + 2 * margin, device=age.device)
        entries = (age[..., None] + leads).clamp(max=c.runs.shape[1] - 1)
        values = c.runs.flatten(0, 1)[run[..., None] * c.runs.shape[1] + entries].flatten(4)
        columns.append(torch.cat([c.issues[..., 1:].to(values), values], -1).flatten(2))
    own = x.future.shape[2] - c.calendar
    ahead = [x.future[..., :own], c.neighbours_future.flatten(2), x.future[..., own:]]
    return inputs_of(x.y, torch.cat(columns, -1), torch.cat(ahead, -1))
