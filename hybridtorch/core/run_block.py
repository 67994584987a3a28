"""Where the weather runs lie among a model's past covariates."""

from collections.abc import Sequence

from torch import Tensor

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
