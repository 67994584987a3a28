"""Batches of stretches of a series, for end-to-end training in bounded memory."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.utils.data import DataLoader

from hybridtorch.core.inputs import Context, Inputs, select
from hybridtorch.core.losses import Loss, point_loss, quantile_loss
from hybridtorch.core.part import UNBOUNDED, Part
from hybridtorch.core.random import permutation
from hybridtorch.core.scaling import moments
from hybridtorch.core.span import Span, TooShortError
from hybridtorch.errors import check_choice
from hybridtorch.training.rows import moved

_LONGEST_CONTEXT = 4096
_CONTEXT_IF_UNBOUNDED = 256
_ORIGINS_PER_STRETCH = 128
_ORIGINS_PER_BATCH = 1024
_FEWEST_BATCHES = 8


class Chunk(NamedTuple):
    """N stretches of W points. Their first rows are history, and are not scored.

    Attributes:
        y, past, future: [N, W], [N, W, P] and [N, W + H, F], the arguments of `forward`.
        target: [N, W, H].
        mask: [N, W, H], the targets that count.
        spread: the standard deviation of the training targets.
        loss: "mse", "mae", "huber", "pinball" or a module.
        ids: [N], the place of each stretch's series in the data.
        context: the weather runs, neighbours and static facts of these stretches.
        first: no row before this one is scored.
        size: how many targets count.
        weight: the factor on the loss that makes each target count alike over an epoch.
    """

    y: Tensor
    past: Tensor
    future: Tensor
    target: Tensor
    mask: Tensor
    spread: float
    loss: Loss
    ids: Tensor
    context: Context
    first: int
    size: int
    weight: float = 1.0

    def loss_of(self, forecasts: Tensor) -> Tensor:
        """Return the mean loss of the forecasts [N, W, H], with errors in units of `spread`."""
        return self.loss_with(forecasts[:, self.first :, :, None], [])[0]

    def outputs_of(self, model: Any) -> Tensor:
        """Return a model's forecasts and quantiles [N, W - first, H, 1 + Q] from `first` on."""
        rows = torch.arange(self.first, self.y.shape[1], device=self.y.device)
        inputs = Inputs(self.y, self.past, self.future, self.context)
        return model.outputs_at(inputs, rows, self.target.shape[2]).to(self.target.dtype)

    def loss_for(self, model: Any) -> Tensor:
        """Return a model's loss [1], which adds that of its quantiles if it has any."""
        return self.loss_with(self.outputs_of(model), model.probabilities)

    def loss_with(self, outputs: Tensor, probabilities: list[float]) -> Tensor:
        """Return the loss [1] of what `outputs_of` gave."""
        mask = self.mask[None, :, self.first :]
        outputs, target = outputs[None] / self.spread, self.target[:, self.first :] / self.spread
        outputs, target = torch.where(mask[..., None], outputs, 0), torch.where(mask, target, 0)
        loss = point_loss(outputs[..., 0], target, mask.to(target), self.loss)
        if not probabilities:
            return loss
        levels = target.new_tensor(probabilities)
        return loss + quantile_loss(outputs[..., 1:], target, mask.to(target), levels)

    def to(self, *args: Any, **kwargs: Any) -> "Chunk":
        """Return the chunk on another device, or with its real numbers in another type."""
        chunk = Chunk(*(moved(x, *args, **kwargs) for x in self))
        return chunk._replace(context=Context(*(moved(x, *args, **kwargs) for x in self.context)))


class Stretches:
    """The targets that `mask` [B, T, H] marks, cut up so that each lies in exactly one stretch.

    Every origin has `context` points before it, or all that there are. Stretches that will be
    `shuffled` are short, which mixes the batches; long ones spend less of the work on context.
    """

    def __init__(
        self, span: Span, mask: Tensor, context: int, spread: float, shuffled: bool
    ) -> None:
        self.span, self.inputs, self.mask, self.spread = span, span.whole, mask, spread
        self.targets = int(mask.sum())
        scored = mask.any(-1).cpu()
        origins, points = int(scored.sum()), scored.shape[1]
        self.context = context = min(context, points)
        if shuffled:
            length = min(max(_ORIGINS_PER_STRETCH, context), origins // (4 * _FEWEST_BATCHES))
        else:
            length = min(max(_ORIGINS_PER_BATCH, context), int(scored.sum(1).max()))
        self.length = points if context == points else max(length, context // 4, 1)
        wanted = span.trainer.batch_size if shuffled else None
        self.length = min(self.length, wanted or self.length)
        self.width = min(context + self.length, points)
        series, time = scored.nonzero().t()
        begin = scored.byte().argmax(1)[series]
        first = time - (time - begin) % self.length
        keys = (series * points + first).unique()
        self.series, self.first = keys // points, keys % points
        self.begin = (self.first - context).clamp(0, points - self.width)
        filling = _ORIGINS_PER_BATCH * len(keys) // origins
        self.batch_size = min(math.ceil(len(keys) / _FEWEST_BATCHES), max(filling, 4))
        self.batch_size = max(wanted // self.length, 1) if wanted else self.batch_size

    def __len__(self) -> int:
        return len(self.series)

    def chunk(self, which: Sequence[int]) -> Chunk:
        """Gather the stretches with these numbers."""
        span, device = self.span, self.span.y.device
        series, begin, first = (
            values[list(which), None].to(device, non_blocking=True)
            for values in (self.series, self.begin, self.first)
        )
        reach = begin + torch.arange(self.width + span.horizon, device=device)
        time = reach[:, : self.width]
        own = (time >= first) & (time < first + self.length)
        y, past, future, context = select(self.inputs, series, time, reach)
        mask = self.mask[series, time] & own[..., None]
        return Chunk(
            y,
            past,
            future,
            span.target[series, time],
            mask,
            self.spread,
            span.gradient_loss,
            series[:, 0],
            _with_own_runs(context),
            int((self.first - self.begin)[list(which)].min()),
            int(mask.sum()),
        )

    def batches(self, shuffle: bool = False) -> list[list[int]]:
        """Deal the stretches' numbers into batches."""
        order = permutation(len(self)) if shuffle else torch.arange(len(self), device="cpu")
        return [batch.tolist() for batch in order.split(self.batch_size)]


def _with_own_runs(context: Context) -> Context:
    """Keep only the runs that a batch's rows name."""
    used, places = context.issues[..., :1].unique(return_inverse=True)
    issues = torch.cat([places.to(context.issues), context.issues[..., 1:]], -1)
    return context._replace(runs=context.runs[used.long()], issues=issues)


def stretches_of(model: Part, span: Span, split: str, exact: bool = False) -> Stretches:
    """Cut up one part of the span. With `exact`, no limit shortens the model's memory."""
    head, held_out = (span, None) if split == "all" else span.split()
    learnt = head.mask(model.warmup)
    if not learnt.any():
        raise _too_short(span, model.warmup, held_out is not None)
    mean, spread = moments(head.target[learnt].double())
    unit = float(spread) or abs(float(mean)) or 1.0
    context = max(model.memory() - 1, model.warmup)
    if not exact:
        unbounded = model.memory() >= UNBOUNDED
        limit = _CONTEXT_IF_UNBOUNDED if unbounded else _LONGEST_CONTEXT
        context = min(context, model.warmup + limit)
    if held_out is None or split == "train":
        return Stretches(head, learnt, context, unit, shuffled=True)
    scored = span.mask(model.warmup) & held_out
    if not scored.any():
        raise _too_short(span, model.warmup, True)
    return Stretches(span, scored, context, unit, shuffled=False)


def _too_short(span: Span, warmup: int, holds_out: bool) -> TooShortError:
    needed = span.start + warmup + 2
    if holds_out:
        needed = max(needed + span.horizon, math.ceil(needed / (1 - span.validation)))
    length = int(span.observed.sum(1).max())
    return TooShortError(length, max(needed - length, 1))


def chunk_loader(model: Part, span: Span, split: str = "train") -> DataLoader:
    """Return batches on which any Lightning `Trainer` can train or validate `model`.

    A batch holds stretches of the series, each led by as much context as the model remembers: up
    to 4,096 points beyond its warm-up, or 256 if its memory is unbounded. The size of a batch
    does not grow with the series.

    Args:
        model: gives the warm-up and the memory, so fit it first if `fit` sets them.
        span: the data.
        split: "train" for the head of `span.split()`, "validation" for the origins that it holds
            out, or "all". All but "validation" are shuffled.
    """
    check_choice("split", split, ["train", "validation", "all"])
    return loader_of(stretches_of(model, span, split), split != "validation")


def loader_of(stretches: Stretches, shuffle: bool, **arguments: Any) -> DataLoader:
    """Return the stretches as a loader, to which Lightning can add a distributed sampler."""
    return DataLoader(
        range(len(stretches)),  # type: ignore[arg-type]
        batch_size=stretches.batch_size,
        shuffle=shuffle,
        collate_fn=stretches.chunk,
        **arguments,
    )
