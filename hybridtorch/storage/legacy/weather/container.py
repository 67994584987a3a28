"""The container that forecasts from the weather, and corrects that with measurements."""

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.filters import delay, lagged, settling_mean
from hybridtorch.core.rows import first_needed, row_blocks
from hybridtorch.models.base import Model
from hybridtorch.models.direct.informants import describe
from hybridtorch.storage.legacy.stored import Stored
from hybridtorch.storage.legacy.weather.features import REACH, at_times
from hybridtorch.storage.legacy.weather.neighbours import (
    Neighbours,
)

# The weather drives a series if the curve leaves less than this share of a naive squared error.


class Weather(Stored, Model):
    """A curve from weather forecasts to y, blended by lead with the series' own recent past.

    The `Curve` reads the future covariates and the weather runs. The `Blend` corrects it with the
    curve's recent misses, those at the same phase of earlier cycles, the surprises in the past
    covariates and the neighbours, and the forecast of `model`. So the first steps lean on
    measurements, and later ones on the weather. It has quantiles of its own.
    """

    periods: list[int]

    def _state(
        self, y: Tensor, past: Tensor, by_time: Tensor, rows: Tensor
    ) -> tuple[Tensor, Tensor, list[Tensor]]:
        """Return the blend's state and cues at the origins, and the misses' profile [B, T, 1]."""
        now = by_time[:, : y.shape[1]]
        miss = y[..., None] - now[..., :1]
        flags = (
            past.index_select(-1, self.seen) if self.seen.shape[0] > 0 else torch.ones_like(miss)
        )
        seen = flags[..., :1]
        means = self._faded(miss, seen, [2, 6, 24, 100])
        miss = torch.lerp(means[..., :1], miss, seen)
        jumps = (y - delay(y, 1, True)).abs()[..., None]
        unrest = self._faded(torch.cat([jumps, miss.abs()], -1), seen, [6])
        state = [now[..., :1], delay(now[..., :1], 1, True), lagged(miss[..., 0], 3), means]
        cues = [now[..., :1] + miss, 2 * miss, 2 * means[..., 1:3], 3 * unrest - 1]
        profiles = []
        for period in self.periods:
            decay = y.new_full([1], 0.75)
            total = settling_mean(miss * seen, decay, self.repeats, period)
            profiles.append(total / (settling_mean(seen, decay, self.repeats, period) + 0.1))
            state.append(delay(profiles[-1], period))
        if self.expected is not None:
            surprise = self.others(past.index_select(-1, self.watched)).clamp(
                -6, 6
            ) - self.expected(now)
            present = functional.pad(
                flags[..., 1:], [surprise.shape[2] - flags.shape[2] + 1, 0], value=1.0
            )
            state += [surprise * present, self._faded(surprise, present, [6])]
        return torch.cat(state, -1)[:, rows], torch.cat(cues, -1)[:, rows], profiles

    def _faded(self, x: Tensor, seen: Tensor, scales: list[int]) -> Tensor:
        """Return fading means of the values that were seen. They tend to 0 across a long gap."""
        decay = 1 - 1 / torch.tensor(scales, dtype=x.dtype, device=x.device)
        total = settling_mean(x * seen, decay, self.terms)
        return total / (settling_mean(seen, decay, self.terms) + 0.05)

    def _own_forecast(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        """Return the standardised forecasts [B, R, H, 1] of `model`, or [B, R, H, 0] without it."""
        if self.model is not None:
            inputs = past[..., : self.shown], future[..., self.given :]
            return self.scaler(self.model.forecast_at(y, inputs[0], inputs[1], rows))[..., None]
        return y.new_zeros([y.shape[0], rows.shape[0], self.horizon, 0])

    def _rivals(
        self, curve: Tensor, profiles: list[Tensor], rows: Tensor, leads: Tensor, own: Tensor
    ) -> Tensor:
        rivals = [own.to(curve.dtype)]
        for period, profile in zip(self.periods, profiles):  # noqa: B905 - not in TorchScript
            times = rows[:, None] - (-leads) % period  # the target's phase, when last seen
            rivals.append(curve[..., :1] + at_times(profile, times.clamp(min=0)))
        return torch.cat(rivals, -1)

    def _at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor, quantiles: bool) -> Tensor:
        own = self._own_forecast(y, past, future, rows)
        first = first_needed(rows, self._reach_back())
        y, past, future, rows = y[:, first:], past[:, first:], future[:, first:], rows - first
        by_time = self.curve.by_time(past, future)
        state, cues, profiles = self._state(self.scaler(y), past, by_time, rows)
        parts, places = [], torch.arange(rows.shape[0], device=rows.device)
        leads = torch.arange(1, self.horizon + 1, device=rows.device)
        for block in row_blocks(places, 1 + 16_384 // self.horizon):
            curve = self.curve.ahead(past, future, by_time, rows[block], leads)
            rivals = self._rivals(curve, profiles, rows[block], leads, own[:, block])
            result = self.blend(curve, rivals, state[:, block], cues[:, block], quantiles)
            parts.append(self.scaler.restore(result).clamp(self.bounds[0], self.bounds[1]))
        return torch.cat(parts, 1)

    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        return self.forecast_at(y, past, future, torch.arange(y.shape[1], device=y.device))

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        return self._at(y, past, future, rows, False)[..., 0]

    def quantiles_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        return self._at(y, past, future, rows, True)

    def _reach_back(self, window: int = REACH) -> int:
        longest = 0
        for period in self.periods:
            longest = max(longest, period * (self.repeats + 1))
        return max(longest, self.terms) + window + 3

    def memory(self) -> int:
        return max(self._reach_back(), 0 if self.model is None else self.model.memory())

    def extra_repr(self) -> str:
        headline = "the weather drives the series" if self.model is None else ""
        notes = describe("weather", self.curve.informants, {})
        if not isinstance(self.model, Neighbours):  # which tells of them itself
            notes += describe("values", self.informants, {})
        return "\n".join([headline, *notes])
