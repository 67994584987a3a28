"""Groups of neighbouring steps ahead, which let a long horizon cost as little as a short one."""

import numpy as np
import torch
from torch import Tensor

from hybridtorch.core.random import uniform

_SINGLE_STEPS = 12
_GROWTH = 1.25


class LeadGroups:
    """The first 12 steps singly, then groups that each reach a quarter further than the last."""

    def __init__(self, horizon: int, device: torch.device) -> None:
        edges = list(range(min(horizon, _SINGLE_STEPS) + 1))
        while edges[-1] < horizon:
            further = int(edges[-1] * _GROWTH)
            edges.append(further if further * _GROWTH**0.5 < horizon else horizon)
        self.edges, self.count = torch.tensor(edges, device=device), len(edges) - 1

    @classmethod
    def single(cls, horizon: int, device: torch.device) -> "LeadGroups":
        """Return all the steps as one group."""
        groups = cls(1, device)
        groups.edges[1] = horizon
        return groups

    def draw(self, rows: int) -> Tensor:
        """Return [rows, G]: for each row, one step from each group, counted from 1."""
        share = (uniform(rows, self.count).to(self.edges.device) + 1) / 2
        return self.edges[:-1] + 1 + (share * self.edges.diff()).long()

    def interpolation(self) -> Tensor:
        """Return [G, H], which spreads values from the groups' middles over all steps."""
        edges = self.edges.cpu().numpy()
        steps, middles = np.arange(1, edges[-1] + 1), (edges[:-1] + 1 + edges[1:]) / 2
        rows = [np.interp(steps, middles, unit) for unit in np.eye(self.count)]
        return torch.from_numpy(np.stack(rows)).to(self.edges.device)

    def nearness(self) -> Tensor:
        """Return [G, G], whose rows add up to 1 and weigh the groups near each one."""
        place = torch.arange(self.count, dtype=torch.float64, device=self.edges.device)
        return (-(place[:, None] - place).abs() / 1.5).softmax(1)
