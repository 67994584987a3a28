"""Ensembles of networks trained on first-order transition rules, crisp or fuzzy."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from hybridtorch.core.inputs import Inputs
from hybridtorch.core.part import Unlisted
from hybridtorch.core.progress import track
from hybridtorch.core.random import uniform
from hybridtorch.core.rows import row_blocks
from hybridtorch.core.scaling import reciprocal
from hybridtorch.core.sizes import check_size
from hybridtorch.core.span import Span
from hybridtorch.errors import check_count
from hybridtorch.models.base import Rowwise
from hybridtorch.models.fuzzy.membership import GaussianMembership
from hybridtorch.solvers.levenberg_marquardt import levenberg_marquardt
from hybridtorch.solvers.network_jacobian import NetworkLeastSquares

_FEWEST_ROWS = 5
_ITERATIONS = 1000


class TransitionRules(Rowwise):
    """Forecasts from the rules "partition i is followed by partition j" seen in training.

    ŷ[t + h] = Σ_k o_k p_h(partition of o_k | partition of y[t]) / Σ_k p_h(...)

    The training range is cut into equal partitions. Network k learns, for every partition that
    has one, the midpoint of its k-th lowest successor, and o_k is its output. The RBF pre-selector
    enables the networks that hold a rule for the partition of y[t]; if that one was never seen,
    the nearest that was stands in. Each step h has its own rules, between t and t + h, and its
    own networks. Covariates are ignored, and the training loss is always the squared one.

    Args:
        fuzzy: the networks see the Gaussian memberships of y[t], not its partition's midpoint.
        partitions: how many. By default the paper's: 20 crisp, 40 fuzzy.
        hidden: units in each network. By default the paper's: 30 crisp, 50 fuzzy.

    Reference:
        Bai, Tang, Fan, Ma & Yang (2020), Fuzzy first-order transition-rules-trained hybrid
        forecasting system for short-term wind speed forecasts.
    """

    def __init__(
        self, fuzzy: bool = False, partitions: int | None = None, hidden: int | None = None
    ) -> None:
        super().__init__()
        self.fuzzy, self.partitions, self.hidden = fuzzy, partitions, hidden
        self._sizes()

    def _sizes(self) -> tuple[int, int]:
        partitions, hidden = (40, 50) if self.fuzzy else (20, 30)
        return (
            partitions if self.partitions is None else check_count("partitions", self.partitions),
            hidden if self.hidden is None else check_count("hidden", self.hidden),
        )

    @torch.no_grad()
    def fit(self, span: Span) -> None:
        partitions, hidden = self._sizes()
        span.require(_FEWEST_ROWS)
        # There are as many networks as a partition has successors, and a row for each partition.
        inputs = partitions if self.fuzzy else 1
        networks = min(partitions, math.isqrt(int(span.observed.sum())))
        numbers = partitions * (span.horizon * partitions + 3 * networks * hidden * (inputs + 2))
        check_size(numbers, span.y, partitions=partitions, hidden=hidden)
        mask = span.mask()
        low, high = torch.cat([span.y[mask.any(-1)], span.target[mask]]).aminmax()
        self.low, self.width = nn.Buffer(low), nn.Buffer((high - low) / partitions)
        now = _partition(self._position(span.y), partitions)
        pairs = now[..., None] * partitions + _partition(self._position(span.target), partitions)
        ensembles = []
        for step in track(range(span.horizon), "Training the rule networks"):
            counts = pairs[..., step][mask[..., step]].bincount(minlength=partitions**2)
            ensembles.append(RuleNetworks(counts.view(partitions, -1), hidden, bool(self.fuzzy)))
        self.rules = RulesByStep(ensembles).to(span.y)

    def _position(self, y: Tensor) -> Tensor:
        """Return how many partition widths each value lies above the bottom of the range."""
        return (y - self.low) * reciprocal(self.width)

    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        positions = self.rules(self._position(x.y.index_select(1, rows)))
        return self.low + self.width * positions[:, :, :steps, None]

    def memory(self) -> int:
        return 1

    def extra_repr(self) -> str:
        partitions, hidden = self._sizes()
        note = f"{'fuzzy' if self.fuzzy else 'crisp'}, partitions={partitions}, hidden={hidden}"
        steps = [module for module in self.modules() if isinstance(module, RuleNetworks)]
        if not steps:
            return note
        rules = sum(int(step.probability.count_nonzero()) for step in steps)
        networks = sum(len(step.first) for step in steps)
        return f"{note}, {rules} rules in {networks} networks"


class RulesByStep(Unlisted):
    """Maps positions [B, T] to those expected at each step, [B, T, H]."""

    def __init__(self, steps: list["RuleNetworks"]) -> None:
        super().__init__()
        self.steps = nn.ModuleList(steps)

    def forward(self, position: Tensor) -> Tensor:
        return torch.stack([step(position) for step in self.steps], -1)


class RuleNetworks(nn.Module):
    """The networks of one step, trained on the transition counts [P, P].

    Values are positions, in partition widths from the bottom: partition i has midpoint i + 1/2.
    """

    def __init__(self, counts: Tensor, hidden: int, fuzzy: bool) -> None:
        super().__init__()
        self.partitions = len(counts)
        counts = counts.double()
        seen = counts.any(1)
        self.probability = nn.Buffer(counts / counts.sum(1, keepdim=True).clamp(min=1))
        midpoints = torch.arange(len(counts), dtype=counts.dtype, device=counts.device) + 0.5

        # Of RBF neurons exp(-(x - m)²) on the seen midpoints, the nearest one fires most. The
        # winner can change only at an edge or a midpoint, so it is tabulated by half partitions.
        halves = torch.stack([midpoints - 0.25, midpoints + 0.25], 1).flatten()
        distance = (halves[:, None] - midpoints).square().masked_fill(~seen, torch.inf)
        self.winner = nn.Buffer(distance.argmin(1))
        # The networks interpolate towards a neighbour that has rules, and never extrapolate.
        beside = functional.pad(seen, (1, 1)).double() / 2
        self.reach = nn.Buffer(torch.stack([midpoints - beside[:-2], midpoints + beside[2:]]))

        # Column k holds each antecedent's k-th consequent in ascending order.
        networks = int(counts.count_nonzero(1).max())
        consequents = (counts == 0).long().argsort(dim=1, stable=True)[:, :networks]
        self.rule_probability = nn.Buffer(self.probability.gather(1, consequents))
        self.membership: GaussianMembership | None = None
        if fuzzy:
            self.membership = GaussianMembership(len(counts))
            self.membership.fit(counts.new_tensor([[0], [len(counts)]]))
        self._train(self._inputs(midpoints), self._centred(midpoints[consequents]), hidden)

    def _centred(self, position: Tensor) -> Tensor:
        return 2 * position / self.partitions - 1

    def _inputs(self, position: Tensor) -> Tensor:
        if self.membership is not None:
            return self.membership(position[..., None])
        return self._centred(position)[..., None]

    def _train(self, x: Tensor, target: Tensor, hidden: int) -> None:
        mask = (self.rule_probability > 0).t()[..., None]
        first = uniform(len(mask), x.shape[1] + 1, hidden).to(x)
        if self.membership is None:
            # Nguyen and Widrow's start: steep units, spread over the range.
            knots = torch.linspace(-1, 1, hidden + 2, dtype=x.dtype, device=x.device)[1:-1]
            first[:, 0] = 0.7 * hidden * (1 + first[:, 0] / 4)
            first[:, 1] = -first[:, 0] * knots
        else:
            first /= 4
        problem = NetworkLeastSquares(x, target.t()[..., None], mask, hidden, allow_dual=True)
        start = problem.pack(first, x.new_zeros(len(mask), hidden + 1, 1))
        weights, _ = levenberg_marquardt(
            problem, start, mask.sum((1, 2)), bayesian=False, iterations=_ITERATIONS
        )
        first, second = problem.unpack(weights)
        self.first = nn.Parameter(first.mT.contiguous().clone())  # [networks, hidden, D + 1]
        self.second = nn.Parameter(second[..., 0].clone())  # [networks, hidden + 1]

    def outputs(self, position: Tensor) -> Tensor:
        """Map positions [N] to every network's output [N, networks]."""
        x = functional.pad(self._inputs(position), [0, 1], value=1.0)
        # tanh(z) = 2 sigmoid(2 z) - 1, and the sigmoid takes half the time.
        hidden = (self.first.flatten(0, 1) @ (2 * x.t())).sigmoid_()
        hidden = hidden.unflatten(0, [self.first.shape[0], self.first.shape[1]])
        fan_out, bias = self.second[:, None, :-1], self.second[:, -1]
        centred = 2 * (fan_out @ hidden)[:, 0].t() - fan_out.sum([1, 2]) + bias
        return (centred + 1) * self.partitions / 2

    def _weighted(self, position: Tensor, antecedent: Tensor) -> Tensor:
        outputs = self.outputs(position)
        own = self.rule_probability[antecedent]
        landed = self.probability[antecedent].gather(-1, _partition(outputs, self.partitions))
        # If every output lands where no rule leads, the rules' own probabilities decide.
        weight = landed * (own > 0)
        weight = torch.where(weight.sum(-1, keepdim=True) > 0, weight, own)
        return (weight * outputs).sum(-1) / weight.sum(-1)

    def forward(self, position: Tensor) -> Tensor:
        antecedent = self.winner[_partition(position, self.partitions, 2)]
        if self.membership is None:
            seen = self.winner[::2]
            return self._weighted(seen.to(position.dtype) + 0.5, seen)[antecedent]
        position = position.clamp(self.reach[0][antecedent], self.reach[1][antecedent])
        # A few origins at a time, since each takes thousands of activations.
        blocks, rules = row_blocks(position.flatten(), 128), row_blocks(antecedent.flatten(), 128)
        parts = [self._weighted(blocks[index], rules[index]) for index in range(len(blocks))]
        return torch.cat(parts).view_as(position)


def _partition(position: Tensor, count: int, cuts: int = 1) -> Tensor:
    """Return the index of each position's partition, or of its part if each has `cuts` parts."""
    # The margin keeps a value that lies on an edge on the same side of it in any units.
    return ((position + 1e-5) * cuts).nan_to_num().clamp(0, count * cuts - 1).long()
