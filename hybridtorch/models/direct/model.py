"""A ridge regression and an ensemble of networks on named features."""

from collections.abc import Iterator, Sequence
from copy import deepcopy

import torch
from torch import Tensor, nn

from hybridtorch.core.inputs import Inputs, from_row
from hybridtorch.core.periods import whole_periods
from hybridtorch.core.rows import first_needed, row_blocks, rows_at_once
from hybridtorch.core.scaling import SoftClip, moments, reciprocal
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError
from hybridtorch.layers import Feature, NetworkEnsemble
from hybridtorch.layers.features.base import longest
from hybridtorch.layers.features.history import RecentScale
from hybridtorch.layers.leads import LeadGroups
from hybridtorch.layers.quantile_head import PROBABILITIES, QuantileHead
from hybridtorch.models.base import Needs, Rowwise
from hybridtorch.models.direct.descent import train_networks
from hybridtorch.models.direct.examples import Examples, cells_at_once, draw_examples
from hybridtorch.models.direct.informants import describe
from hybridtorch.models.direct.ridge import RidgeByLead, least_deviations

_FEWEST_ROWS = 3
_MOST_LEFT = 0.15


class Direct(Rowwise):
    """Forecasts every lead at once, with quantiles, from features of the origin and the target.

    ŷ[t + h] = centre[t] + unit[t] (ridge_h(x[t, h]) + network(x[t, h]))

    The centre includes a median regression on those columns that are forecasts in themselves, such
    as those of `Profiles`. If there is a ridge, the network learns what it leaves. One network
    serves all leads, and all series that are fitted together. If the span has nothing for any
    feature to read, as for `WeatherAround` without weather, the model forecasts 0.

    Args:
        features: what x holds.
        network: a `NetworkEnsemble`, or None for the ridge alone, which gives no quantiles.
        linear: whether there is a ridge. With None there is one if it explains 85% of the variance:
            a network is slow to learn a straight line, and learns a curve better without one.
        relative: whether the centre is the last value and the unit the series' recent scale, so
            that forecasts follow a change of level or scale. From an origin that is far stranger
            than 99% of those in training, the forecast then falls back to the centre. If not, both
            are constants.

    Attributes:
        informants: for one series, the share that each neighbour has in what the ridge takes
            from their values.

    Reference:
        Wen, Torkkola, Narayanaswamy & Madeka (2017), A multi-horizon quantile recurrent forecaster.
    """

    informants: dict[str, float]  # declared, as TorchScript cannot infer the type of an empty one

    def __init__(
        self,
        features: Sequence[Feature],
        network: NetworkEnsemble | None = None,
        linear: bool | None = True,
        relative: bool = True,
    ) -> None:
        super().__init__()
        if not features or not all(isinstance(each, Feature) for each in features):
            raise ConfigError("Direct takes a list of features from ht.layers, such as [Lags()].")
        if network is None and not linear:
            raise ConfigError("Direct needs a network, or linear=True.")
        self.features = nn.ModuleList(deepcopy(features))
        self.linear, self.ridge = linear, RidgeByLead() if linear else None
        self.network, self.relative = deepcopy(network), relative
        self.clip, self.idle, self.reach = SoftClip(), False, 0
        self.informants = {}

    def needs(self) -> Needs:
        return Needs(calendar=True, context=True)

    def fit(self, span: Span) -> None:
        features = self._features()
        for feature in features:
            feature.fit(span)
        self.idle = not any(feature.informs for feature in features)
        self.reads_history = self.relative or any(feature.reads_history for feature in features)
        spare = max(longest(span) - span.horizon, 0) // 4
        self.warmup = min([*whole_periods(span), spare, 24]) * self.reads_history
        self.scale = RecentScale(span)
        self.reach = max(self.scale.reach * self.reads_history, *(each.reach for each in features))
        self.probabilities = [] if self.idle or self.network is None else list(PROBABILITIES)
        mean, spread = moments(span.target[..., 0][span.usable()])
        self.centre, self.unit = nn.Buffer(mean), nn.Buffer(spread.clamp(min=self.scale.least))
        if not self.idle:
            self._learn(span, False)
        self.to(span.y)

    def refit(self, span: Span) -> None:
        if not self.idle:
            self._learn(span, True)
        self.to(span.y)

    def _learn(self, span: Span, warm: bool) -> None:
        span.require(_FEWEST_ROWS, self.warmup)
        groups = LeadGroups(span.horizon, span.y.device) if self.reads_history else None
        examples = draw_examples(
            span, self._described, self.warmup, groups, 0.5 if warm and self.ridge is None else 1.0
        )
        groups = groups or LeadGroups.single(span.horizon, span.y.device)
        if not warm:
            self._fit_scaling(span, examples)
        origin, target = examples.origin, examples.target
        examples.outcome.sub_(target @ self.anchor.float() * examples.weight.sign())
        origin.sub_(self.origin_mean).mul_(self.origin_gain)
        target.sub_(self.target_mean).mul_(self.target_gain)
        sizes = origin[:: 1 + len(origin) // 10_000].pow(4).sum(1)
        self.familiar = nn.Buffer(4 * sizes.quantile(0.99) + 1e-9)
        errors = examples.outcome
        tries = self.linear is None and not warm
        if (ridge := RidgeByLead() if tries else self.ridge) is not None:
            left = ridge.fit(examples, groups, span.loss)
            if tries and left.square().sum() > _MOST_LEFT * errors.square().sum():
                ridge, left = None, errors
            self.ridge, errors = ridge, left
        if self.ridge is not None and len(span.y) == 1:
            self.informants = self.ridge.shares(examples, self._sources(span))
        if self.network is None:
            return
        if not warm:
            size = (errors.abs() * examples.weight).sum(0) / examples.weight.sum(0).clamp(min=1e-9)
            self.group_sizes = nn.Buffer(1.25 * size)
            self.sizes = nn.Buffer(self.group_sizes @ groups.interpolation().to(size))
        errors = errors * reciprocal(self.group_sizes).float()
        if warm:
            self.network.add_sites(len(span.layout.sites))
        else:
            known = errors[examples.weight > 0]
            head, sites = QuantileHead(known[:: 1 + len(known) // 50_000]), len(span.layout.sites)
            self.network.build(origin.shape[1], target.shape[2], sites, head, origin)
        for block in (*origin.split(4096), *target.split(4096)):
            block.copy_(self.clip(block))
        train_networks(self.network, examples._replace(outcome=errors), span, warm)

    def _fit_scaling(self, span: Span, examples: Examples) -> None:
        of_origin, of_target, expects = [], [], []
        for feature, (origin, target) in self._widths(span):
            factors = feature.emphasis(origin, target)
            of_origin += factors[0]
            of_target += factors[1]
            expects += [at < feature.expectations for at in range(target)]
        step = 1 + len(examples.origin) // 10_000
        self.anchor = nn.Buffer(least_deviations(examples, expects, step))
        self.origin_mean, self.origin_gain = _scaling(examples.origin[::step], of_origin)
        self.target_mean, self.target_gain = _scaling(
            examples.target[::step].flatten(0, 1), of_target
        )

    def _widths(self, span: Span) -> Iterator[tuple[Feature, tuple[int, int]]]:
        x, one = next(span.batches(1))[1], torch.zeros(1, dtype=torch.long, device=span.y.device)
        for feature in self._features():
            origin, target = feature(x, one, one[:, None] + 1, x.y[:, :1, None])
            yield feature, (origin.shape[2], target.shape[3])

    def _sources(self, span: Span) -> list[str]:
        each = [feature.sources(*widths) for feature, widths in self._widths(span)]
        return [name for kind in (0, 1) for names in each for name in names[kind]]

    def _features(self) -> list[Feature]:
        return [each for each in self.features if isinstance(each, Feature)]

    def _described(
        self, x: Inputs, rows: Tensor, leads: Tensor
    ) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Return the raw columns of the origins and the targets, the centre and the unit."""
        first = first_needed(rows, self.reach)
        x, rows = from_row(x, first), rows - first
        now = x.y.index_select(1, rows)[..., None]
        centre, unit = self.centre.expand_as(now), self.unit.expand_as(now)
        if self.relative:
            centre, unit = now, self.scale(x, rows)
        each = [feature(x, rows, leads, unit) for feature in self.features]
        origin = torch.cat([pair[0] for pair in each], -1)
        return origin, torch.cat([pair[1] for pair in each], -1), centre, unit

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        if hasattr(self, "anchor"):  # noqa: SIM102, as TorchScript must see this test alone
            if not self.idle:
                leads = torch.arange(1, steps + 1, device=rows.device)
                size = rows_at_once(x.y, 1 + cells_at_once(self.anchor.shape[0]) // steps)
                return torch.cat(
                    [self._block(x, some, leads) for some in row_blocks(rows, size)], 1
                )
        return x.y.new_zeros([x.y.shape[0], rows.shape[0], steps, 1])

    def _block(self, x: Inputs, rows: Tensor, leads: Tensor) -> Tensor:
        origin, target, centre, unit = self._described(x, rows, leads.expand(rows.shape[0], -1))
        centre = centre + unit * (target @ self.anchor)
        origin = (origin - self.origin_mean) * self.origin_gain
        target = (target - self.target_mean) * self.target_gain
        result = torch.zeros_like(target[..., :1])
        if self.ridge is not None:
            result = self.ridge(origin, target)[..., None]
        if self.network is not None:
            learnt = self.network(self.clip(origin), self.clip(target), x.context.site)
            learnt = torch.cat([learnt[..., :1], learnt[..., 1:].sort(-1)[0]], -1)
            result = result + learnt * self.sizes[: leads.shape[0], None]
        if self.relative:
            strange = (origin.pow(4).sum(2) / self.familiar).pow(4)[..., None, None]
            result = result - result[..., :1] * strange / (1 + strange)
        return centre[..., None] + unit[..., None] * result

    def memory(self) -> int:
        return 1 if self.idle else self.reach

    def branch_labels(self) -> dict[str, list[str]]:
        return {"features": ["feature"] * len(self.features)}

    def extra_repr(self) -> str:
        if self.idle:
            return "it has nothing to read here, and adds nothing"
        lags = {k: v for each in self.features for k, v in vars(each).get("delay_of", {}).items()}
        kind = "changes from the last value" if self.relative else "levels"
        return ", ".join([kind, *describe("values", self.informants, lags)])


def _scaling(sample: Tensor, factors: list[float]) -> tuple[Tensor, Tensor]:
    """Return the mean and the gain [D] that standardise columns [N, D], times their factors."""
    mean, spread = moments(sample)
    # The mean deviation, so that a few wild rows do not flatten all the others.
    spread = 1.25 * (sample - mean).abs().mean(0).maximum(spread / 2.5)
    gain = torch.where(spread > 1e-6 * mean.abs() + 1e-20, 1 / spread, 0)
    return nn.Buffer(mean), nn.Buffer(gain * gain.new_tensor(factors))
