"""What a series' recent past says about its next values, in units that follow the series."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.part import Unlisted
from hybridtorch.layers.features.history import phase_means
from hybridtorch.storage.legacy.stored import Stored


class Traces(NamedTuple):
    """What is computed once along a batch of series, in float64 and less their first values."""

    y: Tensor
    sums: Tensor
    profiles: Tensor
    extremes: Tensor


class Evidence(Stored, Unlisted):
    """Describes an origin by a state, and each step ahead by candidates for the change up to it.

    The state holds the latest changes, fading means less y[t], volatilities, and y's departures
    from its profiles. A profile is the mean of the values at the same phase of the last few
    periods. The candidates are the changes that the profiles and the calendar's harmonics expect.
    All are divided by a unit that is taken from the recent past, so a y + b gives the same result.

    Every mean is a fixed mixture of plain means over windows of growing size, each the difference
    of two running sums. So a row costs the same however far back it reads.
    """

    # Declared here because TorchScript cannot infer the type of an empty list.
    periods: list[int]
    repeats: list[list[int]]

    def traces(self, y: Tensor, past: Tensor) -> Traces:
        """Prepare y [B, T] and past [B, T, P] for `forward`."""
        y = y.double() - y[:, :1].double()
        series, time = y[..., None], torch.arange(y.shape[1], device=y.device)[:, None]
        each = [phase_means(y, p, self.repeats[place]) for place, p in enumerate(self.periods)]
        profiles = torch.cat([series[..., :0]] + each, -1)  # noqa: RUF005 - TorchScript
        departures = series - self._look_up(profiles, time - self.lags, time)
        watched = departures.index_select(2, self.watched)
        moving = torch.cat([series, watched], -1)
        sizes = torch.cat([moving.diff(dim=1, prepend=moving[:, :1]), watched], -1).abs()
        channels = torch.cat([series, departures, sizes, past.double()], -1)
        # The first value, 0, stands in before the start.
        signed = functional.pad(torch.stack([y, -y], 1), [self.block - 1, 0])
        extremes = functional.max_pool1d(signed, self.block, 1)
        return Traces(y, functional.pad(channels.cumsum(1), [0, 0, 1, 0]), profiles, extremes)

    def _look_up(self, profiles: Tensor, times: Tensor, now: Tensor) -> Tensor:
        """Return each profile at its own time [..., Q]; before the start, in the first period."""
        times = torch.where(times < 0, times % self.shortest, times).minimum(now)
        count = profiles.shape[2]
        return profiles.flatten(1)[:, times * count + torch.arange(count, device=times.device)]

    def forward(
        self, traces: Traces, future: Tensor, rows: Tensor, leads: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Describe the origins `rows` [R], and the steps `leads` [R or 1, G] ahead of them.

        Returns:
            The state [B, R, D], the candidates [B, R, G, K], of which the last is 1, and the unit
            [B, R, 1]. The first `plain` columns of the state owe nothing to a cycle.
        """
        origin = rows[:, None]
        counts = self.sizes.minimum(origin + 1)
        totals = traces.sums[:, origin + 1] - traces.sums[:, origin + 1 - counts]
        mixed = (totals / counts[..., None]).flatten(2) @ self.mixture.double()
        linear, spreads, given, recent, anchor = mixed.split(self.widths, -1)
        high, depth = (
            traces.extremes[:, :, (origin - self.blocks_back).clamp(min=0)].amax(3).unbind(1)
        )
        extent = (high + depth)[..., None] + self.least_unit
        unit = extent if self.anchored else recent + 0.005 * extent
        linear, calendar = (
            linear / unit,
            future[..., future.shape[2] - self.curve.shape[0] :].double(),
        )
        waves = calendar[:, rows + 1].index_select(2, self.waves)
        nearby = linear.narrow(2, self.nearby, 1)
        state = [linear, (spreads / unit + 1e-6).sqrt(), given, waves, waves * nearby]

        target, curve = origin + leads, calendar @ self.curve.double()
        now = origin[..., None]
        source = target[..., None] - self.lags * ((leads[..., None] + self.lags - 1) // self.lags)
        expected = self._look_up(traces.profiles, source, now)
        expected = (expected - self._look_up(traces.profiles, now - self.lags, now)) / unit[
            ..., None
        ]
        seasonal = (curve[:, target] - curve[:, origin])[..., None]
        candidates = [expected, seasonal]
        if self.anchored:
            place = (traces.y[:, origin] + depth[..., None]) / unit
            state += [place, place + linear[..., : self.nearby + 1]]
            state.append(waves * (linear.narrow(2, self.distant, 1) - nearby))
            candidates.append((anchor / unit)[..., None].expand_as(seasonal))
        candidates.append(torch.ones_like(seasonal))
        return torch.cat(state, -1), torch.cat(candidates, -1), unit
