"""Leaving a fitted mean of models for safer forecasts, when the series has changed under it."""

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.part import Unlisted
from hybridtorch.storage.legacy.stored import Stored

_PACE, _DOUBT, _NOVELTY = 2.5, 8.0, 9.0
_LEAP, _WEIGHT_OF_LEAP = 12.0, 6.0


class Fallback(Stored, Unlisted):
    """Gives the shares of a usual forecast and of its alternatives, from their latest errors.

    An alternative's gain at a target is the logarithm of the usual forecast's error over its own,
    in the mean over the first 4 steps. Each error counts as √(error² + s²), with s the ordinary
    size of an error, so only unusual errors matter. Its log odds are the best sum of fading gains
    back to any of the last 32 targets, less a fixed doubt. Nothing is kept between calls: the
    earlier forecasts are made anew from the history.

    Two signs count before any error can. A level that training never saw speaks for the fitted
    alternatives, and a leap such as it never saw for the last one, which is not fitted.
    """

    def earlier(self, rows: Tensor) -> Tensor:
        """Return t, t - 1, ... [R, reach] for the rows t [R]."""
        return (rows[:, None] - torch.arange(self.reach, device=rows.device)).clamp(min=0)

    def origins_for(self, rows: Tensor, length: int) -> tuple[Tensor, Tensor]:
        """Return the origins that rows [R] need, and the places of `earlier(rows)` among them."""
        needed = self.earlier(rows)
        if not torch.compiler.is_compiling():
            return torch.unique(needed, return_inverse=True)
        # A traced graph cannot tell which origins repeat.
        if isinstance(rows.shape[0], int) and rows.shape[0] == 1:
            backwards = torch.arange(self.reach - 1, -1, -1, device=rows.device)
            return needed[0, backwards], backwards[None]
        return torch.arange(length, device=rows.device), needed

    def forward(
        self,
        actual: Tensor,
        forecasts: Tensor,
        places: Tensor,
        novelty: Tensor,
        weights: tuple[float, float, float] = (_DOUBT, _NOVELTY, _WEIGHT_OF_LEAP),
    ) -> Tensor:
        """Return the shares [B, R, M].

        Args:
            actual: [B, A], the series at the origins.
            forecasts: [B, A, watched, M] from those, the usual one first.
            places: [R, reach], from `origins_for`.
            novelty: [B, R, 1], from 0 to 1.
        """
        doubt, of_novelty, of_leap = weights
        window = self.fading.shape[0]
        steps = torch.arange(self.watched, device=places.device)
        earlier = places[:, torch.arange(1, window + 1, device=places.device)[:, None] + steps]
        made = forecasts.flatten(1, 2)[:, earlier * self.watched + steps]
        squares = (made - actual[:, places[:, :window], None, None]).square()
        # The geometric mean follows a series that has grown, and takes no notice of one jump.
        ordinary = (0.7 * self.size).square()[:, None]
        lately = (squares + 0.01 * ordinary).log().mean([2, 4], keepdim=True).exp()
        losses = (squares + ordinary + lately).log().mean(3) / 2
        leaps = (squares[..., 0, :1] / self.leap**2).clamp(min=1).log() / 2
        fitted = forecasts.shape[3] - 2
        gains = losses[..., :1] - losses[..., 1:] + functional.pad(of_leap * leaps, [fitted, 0])
        odds = (gains * self.fading[:, None]).cumsum(2).amax(2) - doubt
        odds = odds + functional.pad(of_novelty * novelty.expand(-1, -1, fitted), [0, 1])
        return functional.pad(odds, [1, 0]).softmax(2)
