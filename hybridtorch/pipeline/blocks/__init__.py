"""Weather runs and neighbours, as the named blocks of a `Context`."""

import torch
from torch import Tensor, nn

from hybridtorch.core.inputs import Layout
from hybridtorch.pipeline.blocks.neighbours import NeighbourValues
from hybridtorch.pipeline.blocks.runs import RunsInForce


class Blocks(nn.Module):
    """Gives each origin the runs that it knew, and its neighbours' values without gaps."""

    def __init__(self, runs: RunsInForce | None, neighbours: NeighbourValues | None) -> None:
        super().__init__()
        self.runs, self.neighbours = runs, neighbours
        self.weather_sites = 0 if neighbours is None else len(neighbours.with_weather)
        self.terms = 0 if neighbours is None else neighbours.terms

    def fit(self, y: Tensor, around: dict[str, Tensor], sites: int) -> None:
        """Learn from y [B, T], with its gaps."""
        if self.runs is not None:
            self.runs.fit(around["runs"], around["arrived"])
        if self.neighbours is not None:
            self.neighbours.fit(around["neighbours"], y, around["site"], sites)

    def layout(self) -> Layout:
        """Return the names of the blocks."""
        neighbours, runs = self.neighbours, self.runs
        return Layout(
            tuple(neighbours.names if neighbours else ()),
            tuple(neighbours.with_weather if neighbours else ()),
            tuple(runs.sites if runs else ()),
            runs.variables() if runs else (),
        )

    def neighbours_future(self, own: Tensor, around: dict[str, Tensor]) -> Tensor:
        """Return the neighbours' future covariates [B, T + H, K', F]. `own` fills their gaps."""
        own = own[:, :, None]
        if self.weather_sites == 0 or own.shape[3] == 0:
            return own[:, :, :0]
        theirs = around["neighbours_future"][:, :, : self.weather_sites]
        return torch.where(theirs.isfinite(), theirs, own)
