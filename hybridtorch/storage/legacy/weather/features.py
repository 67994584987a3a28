"""What the weather forecasts say about one target time, as a row of numbers."""

import torch
from torch import Tensor

from hybridtorch.core.part import Unlisted
from hybridtorch.storage.legacy.stored import Stored

REACH = 6
"""How many steps before and after the target are read."""

# Each feature is the mean of a channel over these steps around the target.


class WeatherFeatures(Stored, Unlisted):
    """Reads future covariates and weather runs around each target, as its origin knew them.

    Two columns whose names differ only by u and v, like u100 and v100, are a wind vector. It
    becomes a speed, a direction and, against the strongest vector, a shear. The site's own forecast
    is read step by step, since weather models err in timing. A neighbour's is read before, at and
    after the target, and the run before as one mean: more would let a network recognise single
    days. The lead and the calendar come last.
    """

    vectors: list[str]

    def coverage(self, past: Tensor, rows: Tensor) -> Tensor:
        """Return how many steps after each origin [B, R, 1] the site's weather is known for."""
        if self.runs is None:
            return past.new_full([past.shape[0], rows.shape[0], 1], self.horizon)
        return self.runs(past)[2][:, :, 0, :1].index_select(1, rows)

    def _gather(
        self, past: Tensor, future: Tensor, rows: Tensor, leads: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Return the weather around each target [B, columns, R, K, steps], and its other inputs."""
        around = leads[..., None] + torch.arange(-self.reach, self.reach + 1, device=rows.device)
        # An origin sees future covariates up to its horizon only, so the last value is held.
        times = (rows[:, None, None] + around.clamp(max=self.horizon)).clamp(0, future.shape[1] - 1)
        x = _at_places(future[..., : self.given].transpose(1, 2), times)
        extras = at_times(future[..., self.given :], rows[:, None] + leads)
        if self.runs is not None:
            values, age, reach = self.runs(past.index_select(1, rows))
            values = torch.cat([values[:, :, :, 0], values[:, :, 0, 1:]], 2)
            ends = torch.cat([reach[:, :, :, 0], reach[:, :, 0, 1:]], 2)
            # The site's latest run stands in wherever another one has ended.
            steps = torch.arange(values.shape[3], device=rows.device) + 1 - self.runs.margin
            values = torch.where((steps <= ends[..., None])[..., None], values, values[:, :, :1])
            values = values.permute(0, 2, 4, 1, 3).flatten(3).flatten(1, 2)
            first = torch.arange(rows.shape[0], device=rows.device)[:, None, None] * steps.shape[0]
            places = first + (around + self.runs.margin - 1).clamp(0, steps.shape[0] - 1)
            x = torch.cat([x, _at_places(values, places)], 1)
            confirmed = (leads <= reach[:, :, 0, 1:2]).to(x.dtype)
            extras = torch.cat([torch.stack([age[:, :, 0, :1] + leads, confirmed], -1), extras], -1)
        return x, extras

    def forward(self, past: Tensor, future: Tensor, rows: Tensor, leads: Tensor) -> Tensor:
        """Return [B, R, K, D] for the origins `rows` [R] and their `leads` [R, K], from 0 to H."""
        x, extras = self._gather(past, future, rows, leads)
        u, v = x.index_select(1, self.east), x.index_select(1, self.north)
        speed = (u * u + v * v).sqrt()
        size = speed + 0.3  # m/s, so that a calm has no direction
        cos, sin = u / size, v / size
        shear = (size[:, 1 : max(len(self.vectors), 1)] / size[:, :1]).log()
        channels = torch.cat([x.index_select(1, self.plain), speed, cos, sin, shear], 1)
        means = (self.means.t() @ channels.flatten(2, 3).transpose(2, 3)).flatten(1, 2)
        sectors = self._sectors(cos[:, :1, :, :, self.reach], sin[:, :1, :, :, self.reach])
        weather = torch.cat([means.index_select(1, self.kept), sectors.flatten(2)], 1)
        return torch.cat([weather.transpose(1, 2).unflatten(1, leads.shape), extras], -1)

    def _sectors(self, cos: Tensor, sin: Tensor) -> Tensor:
        """Return a direction's higher harmonics: wakes and hills act on narrow sectors."""
        waves = [cos, sin]
        for _ in range(self.harmonics - 1):
            waves += [waves[-2] * cos - waves[-1] * sin, waves[-2] * sin + waves[-1] * cos]
        return torch.cat(waves[2:], 1)


def at_times(x: Tensor, times: Tensor) -> Tensor:
    """Return x[:, times] for x [B, T, C] and times of any shape."""
    return x.index_select(1, times.flatten()).unflatten(1, times.shape)


def _at_places(x: Tensor, places: Tensor) -> Tensor:
    """Return x[:, :, places]. With the few columns first, torch works on long stretches."""
    index = places.flatten().expand(x.shape[0], x.shape[1], -1)
    return x.gather(2, index).unflatten(2, places.shape)
