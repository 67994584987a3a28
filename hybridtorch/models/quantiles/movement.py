"""What makes a forecast more or less certain, as the inputs of a network."""

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import delay, fading_mean, moving_mean
from hybridtorch.core.part import Unlisted

_LONGEST_CYCLE = 400
_FEWEST_TURNS = 8


class Movement(Unlisted):
    """Describes each forecast by the series' recent movement, its own shape and the calendar.

    Args:
        z, known: [B, T], the stretched training series and where they were observed.
        cycles, frequencies: as in `Span`. Those with few turns in the data would only date a row.

    Attributes:
        terms: how many trailing points determine a description.
    """

    def __init__(
        self, z: Tensor, known: Tensor, cycles: tuple[float, ...], frequencies: tuple[float, ...]
    ) -> None:
        super().__init__()
        longest = int(known.sum(1).max()) / _FEWEST_TURNS
        self.periods = [1] + [round(c) for c in cycles if c <= min(longest, _LONGEST_CYCLE)]
        self.window = 256
        self.terms = max(self.window + 64, max(self.periods) + 128) + 2
        kept = [at for at, each in enumerate(2 * frequencies) if each * longest >= 1]
        self.harmonics = nn.Buffer(torch.tensor(kept, dtype=torch.long, device=z.device))
        moves = (z - delay(z, 1, True)).abs()[known]
        self.usual_move = nn.Buffer(moves.mean().clamp(min=1e-3))
        self.levels = nn.Buffer(_quantiles(z[known], [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]))
        self.usual_pace = nn.Buffer(_quantiles(self._pace(z, known)[known], [0.25, 0.75]))

    def _mean(self, x: Tensor, known: Tensor, decay: float, prior: Tensor) -> Tensor:
        """Return a fading mean of the known x, or with a decay of 1 their mean over the window."""
        counted = (known & delay(known, 1)).to(x.dtype)
        both = torch.stack([x * counted, counted], -1)
        both = fading_mean(both, decay, 128) if decay < 1 else moving_mean(both, self.window)
        return (both[..., 0] + 0.02 * prior) / (both[..., 1] + 0.02)

    def _pace(self, z: Tensor, known: Tensor) -> Tensor:
        moves = (z - delay(z, 1, True)).abs()
        return self._mean(moves, known, 1.0, self.usual_move) + 0.1 * self.usual_move

    def at_origins(self, z: Tensor, known: Tensor, rows: Tensor) -> Tensor:
        """Return [B, R, 5 + D]: what `forward` needs to know of the series at the rows [B, R]."""
        pace, recent = self._pace(z, known), fading_mean(z, 0.9, 64)
        usual = torch.minimum(torch.maximum(pace, self.usual_pace[0]), self.usual_pace[1])
        move, astray = z - delay(z, 1, True), (z - recent).abs()
        swing = self._mean(astray, known, 1.0, pace) + 0.1 * self.usual_move
        sizes = [self._mean(move.abs(), known, decay, pace) / pace for decay in [0.5, 0.9, 0.98]]
        sizes += [self._mean(astray, known, 0.95, swing) / swing, swing / pace]
        for period in self.periods[1:]:
            change = z - delay(z, period, True)
            novel = (change - delay(change, 1, True)).abs()
            sizes += [self._mean(novel, known, decay, pace) / pace for decay in [0.7, 0.97]]
            sizes.append(self._mean(change.abs(), known, 0.8, swing) / swing)
        columns = [pace / usual, pace, z, recent, self._mean(z, known, 1.0, recent)]
        columns += [usual.log(), (move / pace / 2).tanh()] + [(x + 0.05).log() for x in sizes]
        table = torch.stack(columns, -1)
        return table.gather(1, rows[..., None].expand(-1, -1, table.shape[2]))

    def forward(
        self, origins: Tensor, forecasts: Tensor, calendar: Tensor, rows: Tensor, typical: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Return the inputs [B, R, H, D] for stretched forecasts, and their errors' unit [B, R, H].

        The unit is each step's `typical` error [H]. Once the series moves faster or slower than
        it usually did in training, it follows in proportion.
        """
        horizon = forecasts.shape[2]
        growth, pace, last, recent, lasting = origins[..., :5, None].unbind(2)
        unit = growth * typical[:horizon]
        steps = torch.arange(1, horizon + 1, device=rows.device)
        path = torch.cat([last, forecasts, forecasts[..., -1:]], -1)
        change = (forecasts - last) / unit
        above = [
            ((forecasts - recent) / unit / 2).tanh(),
            ((forecasts - lasting) / unit / 3).tanh(),
        ]
        own = [change.tanh(), change.abs().log1p(), above[0].abs(), above[1].abs()] + above  # noqa: RUF005
        own.append(((path[..., 2:] - path[..., :-2]) / pace).abs().log1p())
        own.append(steps.to(forecasts.dtype).log().expand_as(forecasts))
        level = torch.minimum(
            torch.maximum(forecasts[..., None], self.levels[:-1]), self.levels[1:]
        )
        inputs = [origins[:, :, None, 5:].expand(-1, -1, horizon, -1), torch.stack(own, -1), level]
        if self.harmonics.shape[0] > 0:
            series = torch.arange(rows.shape[0], device=rows.device)[:, None, None]
            inputs.append(calendar.index_select(2, self.harmonics)[series, rows[..., None] + steps])
        return torch.cat(inputs, -1), unit


def _quantiles(values: Tensor, shares: list[float]) -> Tensor:
    return values.sort().values[[round(share * (len(values) - 1)) for share in shares]]
