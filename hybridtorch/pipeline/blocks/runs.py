"""Weather runs, as each origin knew them."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.filters import delay, fill_forward
from hybridtorch.core.run_block import ISSUES, MARGIN


class RunsInForce(nn.Module):
    """Turns a list of runs into the `runs` and `issues` of a `Context`.

    Its inputs are `runs` [B, sites, I, L, V], whose entry l is for l steps after the run arrived,
    and `arrived` [B, sites, I], the rising rows at which they did. NaN marks what a run lacks, and
    an arrival at infinity pads the list. Up to 15 older runs fill what a run lacks.

    Attributes:
        names: the variables, as the user gives them.
        interval: the usual number of steps from one arrival to the next.
    """

    def __init__(
        self, names: Sequence[str], circular: Sequence[str], sites: Sequence[str], horizon: int
    ) -> None:
        super().__init__()
        self.names, self.sites = list(names), ["", *sites]
        self.first_lead, self.last_lead, self.issues = 1 - MARGIN, horizon + MARGIN, ISSUES
        self.interval = 1
        marks = torch.tensor([name in circular for name in names], device="cpu")
        self.plain, self.circular = (nn.Buffer(m.nonzero()[:, 0]) for m in (~marks, marks))

    def variables(self) -> tuple[str, ...]:
        """Return the names of the columns of a run."""
        plain, turning = ([self.names[at] for at in each] for each in (self.plain, self.circular))
        return (*plain, *(f"{part} {name}" for part in ("sin", "cos") for name in turning))

    def fit(self, runs: Tensor, arrived: Tensor) -> None:
        """Take each variable's plausible range and mean, and the rhythm of the runs."""
        self.to(runs.device)
        values = runs[:, 0].flatten(0, 2)
        sample = values[:: 1 + len(values) // 200_000 | 1]
        low, high = sample.nanquantile(runs.new_tensor([0.005, 0.995]), 0)
        # Rain is rare and huge, so a variable that mostly rests at one value has no limits.
        resting = (sample == sample.nanmedian(0).values).sum(0) > 0.2 * sample.isfinite().sum(0)
        slack = torch.where(resting, torch.inf, 5 * (high - low)).nan_to_num(math.inf, math.inf)
        self.low, self.high = nn.Buffer(low - slack), nn.Buffer(high + slack)
        self.mean = nn.Buffer(self._expand(values).nanmean(0))
        gaps = arrived[:, 0].diff().flatten()
        gaps = gaps[gaps.isfinite() & (gaps > 0)]
        # The longest of the regular gaps, so that runs at 00:00 and 06:00 are never called late.
        self.interval = int(gaps.quantile(0.9, interpolation="lower")) if len(gaps) else 1

    def implausible(self, runs: Tensor) -> Tensor:
        """Mark the values that lie far outside the training range, and so count as missing."""
        return (runs < self.low) | (runs > self.high)

    def _expand(self, runs: Tensor) -> Tensor:
        runs = runs.masked_fill(self.implausible(runs), math.nan)
        angle = runs.index_select(-1, self.circular).deg2rad()
        return torch.cat([runs.index_select(-1, self.plain), angle.sin(), angle.cos()], -1)

    def _completed(self, runs: Tensor, arrived: Tensor) -> tuple[Tensor, Tensor]:
        """Return the runs [N, I, W, V] without gaps, and the last entry [N, I] that each covers."""
        x = functional.pad(self._expand(runs), [0, 0, -self.first_lead, 1], value=math.nan)
        width = x.shape[2]
        entry = torch.arange(width, device=x.device)
        for back in [1, 2, 4, 8]:
            shift = arrived - delay(arrived, back, True)
            index = (entry + shift[..., None]).clamp(max=width - 1)
            older = delay(x, back, True).gather(2, index[..., None].expand_as(x))
            x = torch.where(x.isfinite(), x, older)
        covered = torch.where(x.isfinite().all(-1), entry, -1).amax(-1)
        held = fill_forward(fill_forward(x.flatten(0, 1)).flip(1)).flip(1).view_as(x)
        return torch.where(held.isfinite(), held, self.mean), covered

    def forward(self, runs: Tensor, arrived: Tensor, rows: Tensor) -> tuple[Tensor, Tensor]:
        """Return the table of runs [N, W, V], and the issues [B, R, sites, 2, 3] at these rows."""
        runs, arrived = runs[:, : len(self.sites)], arrived[:, : len(self.sites)]
        # A first, empty run serves the origins before any has arrived.
        runs = functional.pad(runs.flatten(0, 1), [0, 0, 0, 0, 1, 0], value=math.nan)
        arrival = functional.pad(arrived.flatten(0, 1).clamp(-1e9, 1e9), [1, 0], value=-1e9).long()
        x, covered = self._completed(runs, arrival)
        origins = rows.expand(x.shape[0], -1).contiguous()
        latest = torch.searchsorted(arrival, origins, right=True) - 1
        issue = (latest[..., None] - torch.arange(self.issues, device=x.device)).clamp(min=0)
        age = origins[..., None] - arrival.gather(1, issue.flatten(1)).view_as(issue)
        reach = covered.gather(1, issue.flatten(1)).view_as(issue) + self.first_lead - age
        run = issue + x.shape[1] * torch.arange(x.shape[0], device=x.device)[:, None, None]
        issues = torch.stack([run, age.clamp(max=10_000), reach.clamp(0, self.last_lead)], -1)
        issues = issues.unflatten(0, [-1, len(self.sites)])
        if len(self.sites) > 1:  # the site's own run stands in for a neighbour's absent one
            issues = torch.where(issues[..., 2:] > 0, issues, issues[:, :1])
        return x.flatten(0, 1), issues.transpose(1, 2).to(torch.int32)
