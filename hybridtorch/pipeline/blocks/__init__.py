"""Weather runs and neighbours, as named blocks of a model's covariates."""

from dataclasses import replace

import torch
from torch import Tensor, nn

from hybridtorch.core.span import Span
from hybridtorch.pipeline.blocks.neighbours import NeighbourValues
from hybridtorch.pipeline.blocks.runs import RunsInForce

Around = dict[str, Tensor]
"""What reaches a series from outside its own columns. Each entry is there if the model reads it.

`runs` [B, sites, I, L, V] and `arrived` [B, sites, I]: see `RunsInForce`.
`neighbours` [B, T, K]: the neighbours' values.
`neighbours_future` [B, T + H, K', F]: the future covariates of those whose weather is read.
"""


class Blocks(nn.Module):
    """Appends what is known at an origin to that row's covariates, so `forward` needs no more.

    `past` gains the neighbours' values, then marks that are 1 where y and each neighbour was really
    observed, then the weather runs in force. `future` gains the neighbours' future covariates.
    """

    def __init__(self, runs: RunsInForce | None, neighbours: NeighbourValues | None) -> None:
        super().__init__()
        self.runs, self.neighbours = runs, neighbours
        self.weather_sites = 0 if neighbours is None else len(neighbours.with_weather)
        self.terms = 0 if neighbours is None else neighbours.terms

    def fit(self, y: Tensor, around: Around) -> None:
        """Learn from y [B, T], with its gaps."""
        if self.runs is not None:
            self.runs.fit(around["runs"], around["arrived"])
        if self.neighbours is not None:
            self.neighbours.fit(around["neighbours"], y)

    def described(self, span: Span) -> Span:
        """Name the blocks in a span that so far names the series' own columns."""
        names = [] if self.neighbours is None else self.neighbours.names
        sites = [] if self.neighbours is None else self.neighbours.with_weather
        first = len(span.past_names)
        seen = range(first + len(names), first + 2 * len(names) + 1)
        theirs = [f"{name}@{site}" for site in sites for name in span.future_names]
        return replace(
            span,
            past_names=(*span.past_names, *names),
            future_names=(*span.future_names, *theirs),
            neighbours=tuple(range(first, seen.start)),
            seen=tuple(seen),
            runs=None if self.runs is None else self.runs.block(seen.stop),
        )

    def past(self, y: Tensor, observed: Tensor, around: dict[str, Tensor]) -> Tensor:
        """Return the further columns of `past`, for y [B, T] without gaps."""
        columns = [observed.to(y.dtype)[..., None]]
        if self.neighbours is not None:
            values, usable = self.neighbours(around["neighbours"], y)
            columns = [values, columns[0], usable.to(y.dtype)]
        if self.runs is not None:
            columns.append(self.runs(around["runs"], around["arrived"], y.shape[1]))
        return torch.cat(columns, -1)

    def future(self, own: Tensor, around: dict[str, Tensor]) -> Tensor:
        """Return raw future covariates [B, T + H, sites, F], the series' own first.

        Where a neighbour's is missing, the series' own stands in.
        """
        own = own[:, :, None]
        if self.weather_sites == 0 or own.shape[3] == 0:
            return own
        theirs = around["neighbours_future"][:, :, : self.weather_sites]
        return torch.cat([own, torch.where(theirs.isfinite(), theirs, own)], 2)


def windowed(
    around: dict[str, Tensor], begin: Tensor, length: int, horizon: int
) -> dict[str, Tensor]:
    """Return what belongs to the `length` rows from the rows `begin` [B] on."""
    result: dict[str, Tensor] = {}
    for name, x in around.items():
        if name == "runs":
            result[name] = x
        elif name == "arrived":
            result[name] = x - begin[:, None, None]
        else:
            steps = torch.arange(
                length if name == "neighbours" else length + horizon, device=x.device
            )
            rows = (begin[:, None] + steps).clamp(max=x.shape[1] - 1)
            result[name] = x[torch.arange(x.shape[0], device=x.device)[:, None], rows]
    return result
