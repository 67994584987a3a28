"""Batches of rows, for networks that map each row on its own."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

import torch
from torch import Tensor, nn

from hybridtorch.core.losses import Loss, point_loss, quantile_loss
from hybridtorch.core.random import generator
from hybridtorch.core.trainer_options import TrainerOptions
from hybridtorch.training.running import train
from hybridtorch.training.stopping import Record
from hybridtorch.training.task import PlainTask, Recipe, Task, tensors_of, unrounded

_BLOCKS_A_FOLD = 5
_NOISE_VALUES = 2**19


class RowBatch(NamedTuple):
    """Rows for each of M members, in standard units.

    Attributes:
        inputs: the arguments of the network's `each`, or of its `forward` if it has no members.
        target, importance: [M or 1, ...]. A target of no importance is left out.
        loss: that of the forecasts; None for quantiles alone.
        probabilities: [Q], if the outputs are [..., 1 + Q]: a forecast and its quantiles.
        censored: like `target`, but beyond the bound wherever that lies on one. Quantiles that
            learn from it run past the bound, and so can be cut back to it exactly.
    """

    inputs: tuple[Tensor, ...]
    target: Tensor
    importance: Tensor
    loss: Loss | None
    probabilities: Tensor | None = None
    censored: Tensor | None = None
    weight: float = 1.0

    @property
    def size(self) -> int:
        return self.target.numel()

    def outputs_of(self, task: Any) -> Tensor:
        """Return what each member gives, [M, ...]."""
        network: Any = task.module if isinstance(task, PlainTask) else task
        if hasattr(network, "each"):
            return network.each(*self.inputs).to(self.target.dtype)
        return network(*(x[0] for x in self.inputs))[None].to(self.target.dtype)

    def loss_for(self, task: Any) -> Tensor:
        outputs = self.outputs_of(task)
        if self.probabilities is None:
            return point_loss(outputs, self.target, self.importance, self.loss or "mse")
        target = self.target if self.censored is None else self.censored
        losses = quantile_loss(outputs[..., 1:], target, self.importance, self.probabilities)
        if self.loss is None:
            return losses
        return losses + point_loss(outputs[..., 0], self.target, self.importance, self.loss)

    def to(self, *args: Any, **kwargs: Any) -> Self:
        if args[0] in (self.target.device, self.target.dtype):
            return self
        inputs = tuple(moved(x, *args, **kwargs) for x in self.inputs)
        return type(self)(inputs, *(moved(x, *args, **kwargs) for x in self[1:]))


class Draws:
    """An epoch of `steps` batches, each of which `draw` makes anew."""

    def __init__(self, draw: Callable[[], RowBatch], steps: int) -> None:
        self.draw, self.steps = draw, max(steps, 1)

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[RowBatch]:
        return (self.draw() for _ in range(self.steps))


class Folds:
    """Deals blocks of time to folds, and draws each member's rows from outside its own fold.

    So the members' mean is an ensemble, and each has rows of its own to be validated on. Series
    share their weather, so a time that is held out of one is held out of all.

    Args:
        time, site: [N], of each row. The rows of a site follow each other.
        share: of the time that each member holds out.
        chance: [N], how likely each row is to be drawn.

    Reference:
        Krogh & Vedelsby (1995), Neural network ensembles, cross validation, and active learning.
    """

    def __init__(
        self,
        time: Tensor,
        members: int,
        share: float,
        site: Tensor | None = None,
        chance: Tensor | None = None,
        blocks: int = _BLOCKS_A_FOLD,
    ) -> None:
        self.device, time = time.device, time.cpu()
        folds = max(round(1 / share), 2)
        rank = time.unique(return_inverse=True)[1]
        fold = (rank.max() - rank) * (folds * blocks) // (rank.max() + 1) % folds
        held = fold == torch.arange(members, device="cpu")[:, None] % folds
        self.validates = bool(held.any(1).all() and (~held).any(1).all())
        chance = torch.ones_like(time).double() if chance is None else chance.cpu().double()
        marks = (~held, held) if self.validates else [torch.ones_like(held)] * 2
        self.totals = [nn.functional.pad((each * chance).cumsum(1), (1, 0)) for each in marks]
        site = torch.zeros_like(time) if site is None else site.cpu()
        _, place, counts = site.unique_consecutive(return_inverse=True, return_counts=True)
        self.last = counts.cumsum(0)[place]
        self.first = self.last - counts[place]

    def draw(self, groups: int, size: int, held_out: bool = False) -> Tensor:
        """Return rows [M, groups, size]. Those of a group belong to one site."""
        totals = self.totals[held_out]

        def between(low: Tensor, high: Tensor, count: int) -> Tensor:
            shape = (*low.shape, count)
            share = torch.rand(shape, generator=generator(), dtype=low.dtype, device="cpu")
            points = torch.lerp(low[..., None], high[..., None], share).flatten(1)
            rows = torch.searchsorted(totals, points, right=True).view(shape) - 1
            return rows.clamp(max=len(self.last) - 1)

        leaders = between(totals[:, 0], totals[:, -1], groups)
        low, high = (totals.gather(1, each[leaders]) for each in (self.first, self.last))
        return between(low, high, size).to(self.device)

    def held_out_rows(self, most: int) -> Tensor:
        """Return up to `most` rows [M, n] from all over each member's own fold."""
        totals = self.totals[1]
        count = min(int((totals.diff() > 0).sum(1).max()), most)
        shares = (torch.arange(count, dtype=totals.dtype, device="cpu") + 0.5) / count
        return (torch.searchsorted(totals, shares * totals[:, -1:]) - 1).to(self.device)


class Noise:
    """Adds normal noise, from one table: drawing it afresh would cost as much as a step."""

    def __init__(self, spread: float) -> None:
        self.spread, self.table = spread, torch.zeros(0, device="cpu")

    def __call__(self, x: Tensor) -> Tensor:
        if not self.spread:
            return x
        if len(self.table) < 2 * x.numel():
            size = max(2 * x.numel(), min(16 * x.numel(), _NOISE_VALUES))
            self.table = torch.randn(size, generator=generator(), device="cpu").to(x)
        first = int(
            torch.randint(len(self.table) // 2 + 1, (), generator=generator(), device="cpu")
        )
        return x.add(self.table[first : first + x.numel()].view_as(x), alpha=self.spread)


def train_on_rows(
    network: nn.Module,
    batches: Draws,
    held_out: list[RowBatch],
    recipe: Recipe,
    options: TrainerOptions,
    name: str,
    separately: bool = True,
) -> Record:
    """Train a network in float32, and leave it with its best weights in its own type.

    With `separately`, each member keeps its own best, unless the members share weights.
    """
    before = {key: x.detach().clone() for key, x in tensors_of(network).items()}
    task = network if isinstance(network, Task) else PlainTask(network)
    device = next(iter(before.values())).device
    own = network.member_weights() if separately and hasattr(network, "each") else []  # type: ignore[operator]
    record = train(task.float(), batches, held_out, recipe, options, device, name, separate=own)
    for key, x in tensors_of(network).items():
        kept = not record.weights and record.epochs > 0
        x.data = before[key] if kept else unrounded(x.data, before[key])
    return record


def train_on_table(
    network: nn.Module,
    x: Tensor,
    target: Tensor,
    mask: Tensor,
    loss: Loss,
    recipe: Recipe,
    options: TrainerOptions,
    *,
    validation: float,
    members: int = 1,
    noise: float = 0.0,
    separately: bool = True,
) -> int:
    """Train a map from rows x [N, D] in time order to the targets [N, O] that `mask` marks.

    Member m is validated on the m-th block of rows from the end. Returns the epochs that were run.
    """
    x, target, mask, jitter = x.float(), target.float(), mask.float(), Noise(noise)
    time = torch.arange(len(x), device=x.device)
    folds = Folds(time, members, min(validation, 1 / members), blocks=1)
    size = options.batch_size or min(512, math.ceil(len(x) / 8))

    def draw() -> RowBatch:
        rows = folds.draw(1, size)[:, 0]
        return RowBatch((jitter(x[rows]),), target[rows], mask[rows], loss)

    rows = folds.held_out_rows(4096)
    held_out = [RowBatch((x[rows],), target[rows], mask[rows], loss)] * folds.validates
    batches = Draws(draw, min(math.ceil(len(x) / size), 64))
    return train_on_rows(network, batches, held_out, recipe, options, "network", separately).epochs


def moved(x: Any, *args: Any, **kwargs: Any) -> Any:
    """Call `to` on a tensor, but keep whole numbers and marks in their own types."""
    if not isinstance(x, Tensor) or (
        isinstance(args[0], torch.dtype) and not x.is_floating_point()
    ):
        return x
    return x.to(*args, **kwargs)
