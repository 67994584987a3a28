"""Following the bias and the size of a model's errors, in the history that a forecast is given."""

import torch
from torch import Tensor, nn

from hybridtorch.core.filters import moving_mean
from hybridtorch.core.part import Unlisted
from hybridtorch.models.quantiles.cases import Cases

_EARLIER, _REACH = 128, 768
_LONGEST_STEP, _WATCHED = 24, 4
_NARROWEST = 0.05


class Tracker(Unlisted):
    """Finds m and s such that the targets of earlier forecasts lay at the logits  m + s L.

    L is the standard logistic distribution, which the logit of a target's probability has while
    the quantiles hold. The earlier forecasts are made anew, from 128 of the last 768 origins, so
    nothing is kept between calls. All of them give a first m and s. The latest 48 and then the
    latest 20 correct these, which catches a sudden change. Each correction is cut to the share
    1 - (k / t²)²  of itself, where t is its size in standard errors, so chance moves little.
    A bias is more likely at a level that the model has seldom seen, so k is smaller there.

    Args:
        cases: hold the training series.
        warmup: that of the model.
        optimism: the size of the model's errors on targets that it was fitted on, over that on
            new ones. The history may hold such targets, so s ignores a fall down to this.

    Attributes:
        offsets: [N + 1], how far back the origins lie, falling to the forecast's own 0.
        steps: [W], the places of the steps that are watched, among the first `longest`.
        usual: [2], the range of the series' recent mean in nine tenths of the training span.
        between: [W, H], interpolates all steps from those.
    """

    def __init__(self, cases: Cases, warmup: int, optimism: float) -> None:
        super().__init__()
        horizon, levels = cases.forecasts.shape[2], _levels(cases)[cases.known].sort().values
        self.usual = nn.Buffer(levels[[len(levels) // 20, -1 - len(levels) // 20]])
        self.warmup, self.optimism = warmup, max(optimism, _NARROWEST)
        self.longest, self.reach, self.narrowest = min(horizon, _LONGEST_STEP), _REACH, _NARROWEST
        count = torch.arange(_EARLIER, -1, -1, dtype=torch.float64, device="cpu")
        self.offsets = nn.Buffer(
            (count + (_REACH - _EARLIER) * (count / _EARLIER) ** 2).round().long()
        )
        watched = min(self.longest, _WATCHED)
        steps = torch.linspace(0, self.longest - 1, watched, device="cpu").round().long()
        self.steps = nn.Buffer(steps)
        place = torch.arange(horizon, device="cpu").double() / max(self.longest - 1, 1)
        apart = place.clamp(max=1) * (watched - 1) - torch.arange(watched, device="cpu")[:, None]
        self.between = nn.Buffer((1 - apart.abs()).clamp(min=0))

    def novelty(self, cases: Cases) -> Tensor:
        """Return [B, A]: 0 up to a quarter of the usual range beyond it, and 1 from a half."""
        level, (low, high) = _levels(cases).gather(1, cases.rows), self.usual.unbind()
        beyond = torch.maximum(low - level, level - high)
        return (4 * beyond / (high - low).clamp(min=1e-30) - 1).clamp(0, 1)

    def forward(
        self, logits: Tensor, widths: Tensor, novelty: Tensor, places: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Return m [B, R, H] and s [B, R, 1].

        Args:
            logits: [B, A, W], where each origin's targets lay.
            widths: [B, A, W], those of their bands; 0 for a target to leave out.
            novelty: [B, A], from `novelty`.
            places: [R, N + 1], from `with_earlier`.
        """
        shift = logits.new_zeros([logits.shape[0], places.shape[0], 1, 1])
        scale, wary = shift + 1, 1 - 0.8 * novelty[:, places[:, -1], None, None]
        for count, place, size in [(128, 1.5, 0.5), (48, 5.0, 4.0), (20, 9.0, 7.0)]:
            offsets, among = self.offsets[-count - 1 : -1], places[:, -count - 1 : -1]
            arrived = offsets[:, None] > self.steps
            weights = _weights(torch.where(arrived, widths[:, among], 0.0))
            left = torch.where(arrived, (logits[:, among] - shift) / scale, 0.0).clamp(-10, 10)
            move, growth = self._correction(left, weights, offsets, (place * wary, size * wary))
            shift, scale = shift + scale * move, (scale * growth).clamp(min=self.narrowest)
        scale = torch.where(scale < 1, (scale / self.optimism).clamp(max=1), scale)
        return shift[:, :, 0] @ self.between, scale[:, :, 0]

    def _correction(
        self, logits: Tensor, weights: Tensor, offsets: Tensor, thresholds: tuple[Tensor, Tensor]
    ) -> tuple[Tensor, Tensor]:
        """Return the place [B, R, 1, W] and the size [B, R, 1, 1] of logits [B, R, n, W]."""
        # Forecasts h steps ahead from origins d apart share 1 - d / h of their surprises.
        apart = (offsets[:, None] - offsets).abs()[..., None].to(logits.dtype)
        shared = (1 - apart / (self.steps + 1)).clamp(min=0).sum(0).mean(0)
        total = weights.sum(2, keepdim=True)
        counts, total = total / shared, total.clamp(min=1e-9)
        mean = (weights * logits).sum(2, keepdim=True) / total
        variance = (weights * logits * logits).sum(2, keepdim=True) / total - mean * mean
        evidence = (counts * mean * mean / variance.clamp(min=1.6)).mean(3, keepdim=True)
        move = mean * _believed(evidence, thresholds[0])
        # |L| has the mean log 4, and a variance of 0.71 times that mean's square.
        sizes = (weights * (logits - move).abs()).sum(2, keepdim=True) / shared / 1.386
        size = sizes.sum(3, keepdim=True) / counts.sum(3, keepdim=True).clamp(min=1e-9)
        change = size.clamp(min=self.narrowest).log()
        evidence = counts.mean(3, keepdim=True) * change * change / 0.71
        return move, (change * _believed(evidence, thresholds[1])).exp()


def _levels(cases: Cases) -> Tensor:
    return moving_mean((cases.y - cases.units[:, :1]) / cases.units[:, 1:2], 32)


def _weights(widths: Tensor) -> Tensor:
    """Count a narrow band's target for less: a stopped turbine's says little of a running one."""
    count = (widths > 0).to(widths.dtype).sum(2, keepdim=True)
    return (widths * (count / widths.sum(2, keepdim=True).clamp(min=1e-30))).clamp(max=1)


def _believed(evidence: Tensor, thresholds: Tensor) -> Tensor:
    return 1 - (thresholds / evidence.maximum(thresholds)).square()
