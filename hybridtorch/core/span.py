"""The data that a model is fitted on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.filters import ahead, fill_forward
from hybridtorch.core.inputs import Context, Inputs, Layout, inputs_of, select
from hybridtorch.core.losses import Loss, solver_loss
from hybridtorch.core.run_block import RunBlock, inlined
from hybridtorch.core.trainer_options import TrainerOptions
from hybridtorch.errors import DataError, check_count


class TooShortError(DataError):
    """The span has `missing` fewer usable points than the model needs, out of `length`."""

    def __init__(self, length: int, missing: int) -> None:
        super().__init__(length, missing)
        self.length, self.missing = length, missing

    def before_split(self, span: "Span") -> "TooShortError":
        """Restate a shortfall in the head of `span.split()` as one of the whole span."""
        needed, length = self.length + self.missing, int(span.observed.sum())
        total = max(math.ceil(needed / (1 - span.validation)) + 1, needed + span.horizon)
        return TooShortError(length, max(total - length, 1))

    def __str__(self) -> str:
        return (
            f"The model needs at least {self.length + self.missing} observed points and has "
            f"{self.length}. Give it more data, a shorter horizon or fewer lags."
        )


@dataclass(frozen=True, repr=False)
class Span:
    """A batch of training series, with their gaps filled and marked.

    Build one with `Span.of`. Fit on what `mask` or `usable` marks, never on the rest.

    Attributes:
        y: [B, T], without NaN.
        past: [B, T, P], covariates known up to each origin.
        future: [B, T + H, F], covariates known over the horizon.
        observed: [B, T], False where `y` was filled in.
        target: [B, T, H], what row t should forecast. It is y[t + 1 ... t + H], except under
            `Residual`, where it is the base's error at each step.
        start: rows before this one lie in the warm-up of an enclosing part.
        cycles: the lengths, in steps, of the calendar cycles in the data, shortest first.
        frequencies: those, per step, of the calendar harmonics. The last columns of `future`
            hold their sines, then their cosines.
        loss: "mse", "mae" or "huber". Any other `Loss` that is given becomes the `objective`.
        validation: the share that `split` holds out.
        trainer: options for gradient training.
        awaiting_inputs: how many of the rows before `start` lack covariates only, not `y`.
        offsets: where each series' first row lies on a clock that they share, in steps. Without
            them, series have nothing to do with each other.
        past_names, future_names: those of the first columns, if they are known. A direction "d"
            is "sin d" and "cos d", and a neighbour's covariate is "u@site".
        neighbours, seen, runs: for a model with `takes_blocks`, the columns of `past` that hold
            other series' values, those that are 1 where y and then each neighbour was observed,
            and the block that holds weather runs.
        context, layout: weather runs, neighbours and static facts, and their names.
        objective: "pinball" or a module, which gradients descend in the place of `loss`.
        bounds: the values at which y is censored, below and above.
    """

    y: Tensor
    past: Tensor
    future: Tensor
    observed: Tensor
    target: Tensor
    start: int = 0
    cycles: tuple[float, ...] = ()
    frequencies: tuple[float, ...] = ()
    loss: str = "mse"
    validation: float = 0.2
    trainer: TrainerOptions = field(default_factory=TrainerOptions)
    awaiting_inputs: int = 0
    offsets: tuple[int, ...] = ()
    past_names: tuple[str, ...] = ()
    future_names: tuple[str, ...] = ()
    neighbours: tuple[int, ...] = ()
    seen: tuple[int, ...] = ()
    runs: RunBlock | None = None
    context: Context | None = None
    layout: Layout = field(default_factory=Layout)
    objective: Loss | None = None
    bounds: tuple[float, float] = (-math.inf, math.inf)

    def __post_init__(self) -> None:
        if solver_loss(self.loss) != self.loss:
            vars(self).update(loss=solver_loss(self.loss), objective=self.loss)

    @classmethod
    def of(
        cls, y: Any, horizon: int = 1, past: Any = None, future: Any = None, **fields: Any
    ) -> Self:
        """Build a span from arrays: y [T] or [B, T], in which NaN marks a gap.

        >>> Span.of([1.0, float("nan"), 3.0], horizon=2).y
        tensor([[1., 1., 3.]], dtype=torch.float64)
        """
        horizon = check_count("horizon", horizon)
        if not (isinstance(y, Tensor) and y.is_floating_point()):
            y = torch.tensor(y, dtype=torch.float64)
        y = torch.atleast_2d(y)
        if y.shape[1] == 0 or not y[:, 0].isfinite().all():
            raise DataError("A series must start with an observed value: cut the leading gap.")
        observed = fields.pop("observed", y.isfinite())
        y = fill_forward(y)
        past = _covariates("past", past, y, y.shape[1])
        future = _covariates("future", future, y, y.shape[1] + horizon)
        return cls(y, past, future, observed, _following(y, horizon), **fields)

    @property
    def horizon(self) -> int:
        return self.target.shape[2]

    @property
    def calendar(self) -> int:
        """How many of the last columns of `future` are calendar harmonics."""
        return 2 * len(self.frequencies)

    @property
    def inputs(self) -> tuple[Tensor, Tensor, Tensor]:
        """The arguments of a model's `forward`."""
        return self.y, self.past, self.future

    @property
    def whole(self) -> Inputs:
        """Those arguments together with the context."""
        x = inputs_of(*self.inputs, self.context)
        if self.context is None:
            return x._replace(context=x.context._replace(seen=self.observed.to(self.y)))
        return x

    @property
    def gradient_loss(self) -> Loss:
        """What training by gradients minimises."""
        return self.loss if self.objective is None else self.objective

    def clock(self) -> Tensor:
        """Return each series' first time step [B], on the clock that they share."""
        return torch.tensor(self.offsets or [0] * len(self.y), device=self.y.device)

    def batches(self, points: int = 500_000) -> Iterator[tuple[slice, Inputs]]:
        """Yield a few series at a time, with their inputs, so that a fleet fits in memory."""
        size, x = max(points // self.y.shape[1], 1), self.whole
        for first in range(0, len(self.y), size):
            series = slice(first, first + size)
            yield series, select(x, series, slice(None), slice(None))

    def inlined(self) -> Self:
        """Return the span as a model with `takes_blocks` sees it."""
        if self.context is None or not self.context.inline:
            return self
        layout, first = self.layout, self.past.shape[2]
        seen = range(first + len(layout.neighbours), first + 2 * len(layout.neighbours) + 1)
        unnamed = map(str, range(len(self.past_names), first))
        theirs = [f"{n}@{site}" for site in layout.weather_neighbours for n in self.future_names]
        runs = RunBlock(seen.stop, layout.run_sources, layout.run_variables, self.horizon)
        _, past, future, _ = inlined(self.whole)
        return replace(
            self.alone(),
            past=past,
            future=future,
            past_names=(*self.past_names, *unnamed, *layout.neighbours),
            future_names=(*self.future_names, *theirs),
            neighbours=tuple(range(first, seen.start)),
            seen=tuple(seen),
            runs=runs if layout.run_sources else None,
        )

    def alone(self) -> Self:
        """Return the span without its context."""
        return replace(self, context=None, layout=Layout())

    def usable(self, warmup: int = 0) -> Tensor:
        """Mark the observed points [B, T] that lie past the warm-up."""
        time = torch.arange(self.y.shape[1], device=self.y.device)
        return self.observed & (time >= self.start + warmup)

    def mask(self, warmup: int = 0) -> Tensor:
        """Mark the targets [B, T, H] that are observed, from a usable origin."""
        return self.usable(warmup)[..., None] & _following(self.observed, self.horizon)

    def mask_at(self, rows: Tensor, warmup: int = 0) -> Tensor:
        """Return `mask(warmup)[:, rows]`, without making all of the mask."""
        return self.usable(warmup)[:, rows, None] & _following(self.observed, self.horizon)[:, rows]

    def origins(self, warmup: int = 0) -> Tensor:
        """Mark the usable rows [B, T] that have an observed target at some step."""
        counts = torch.nn.functional.pad(self.observed, (0, self.horizon)).cumsum(1)
        return self.usable(warmup) & (counts[:, self.horizon :] > counts[:, : -self.horizon])

    def target_counts(self, origins: Tensor) -> Tensor:
        """Return how many observed targets [H] the `origins` [B, T] have at each step."""
        size, later = (
            max(2**24 // self.target[0].numel(), 1),
            _following(self.observed, self.horizon),
        )
        pairs = zip(origins[..., None].split(size), later.split(size), strict=True)
        return torch.stack([(a & b).sum((0, 1)) for a, b in pairs]).sum(0)

    def require(self, rows: int, warmup: int = 0) -> None:
        """Raise unless every step has `rows` targets to learn from."""
        length = int(self.observed.sum())
        missing = rows - int(self.target_counts(self.usable(warmup)).min())
        if missing > 0:
            raise TooShortError(
                length, max(missing, self.start + warmup + self.horizon + rows - length)
            )

    def with_series(self, y: Tensor, warmup: int = 0) -> Self:
        """Return the span of another series on the same grid, which is valid from `warmup` on."""
        target = _following(y, self.horizon)
        start, bounds = self.start + warmup, (-math.inf, math.inf)
        return replace(self, y=y, target=target, start=start, awaiting_inputs=0, bounds=bounds)

    def with_inputs(self, extra: Tensor, warmup: int = 0) -> Self:
        """Return the span with more past covariates [B, T, K], valid from `warmup` on."""
        past, awaiting = torch.cat([self.past, extra], -1), self.awaiting_inputs + warmup
        return replace(self, past=past, start=self.start + warmup, awaiting_inputs=awaiting)

    def for_front_end(self) -> Self:
        """Return the span from where `y` is valid, so that two front-ends of one series agree."""
        return replace(self, start=self.start - self.awaiting_inputs, awaiting_inputs=0)

    def _clock(self) -> Tensor:
        time = torch.arange(self.y.shape[1], device=self.y.device)
        return time + self.clock()[:, None]

    def in_time_order(self, marked: Tensor) -> tuple[Tensor, Tensor]:
        """Return the series [N] and rows [N] of the points that `marked` [B, T] marks.

        They come in the order of a shared clock, so that a block of them is a stretch of time.
        """
        series, rows = marked.nonzero().t()
        if not self.offsets:
            return series, rows
        order = self._clock()[marked].argsort(stable=True)
        return series[order], rows[order]

    def _cut(self) -> Tensor:
        count = self.observed.cumsum(1)
        total = count[:, -1:]
        held = (total * self.validation).round().long().clamp(min=self.horizon)
        cut = (count < total - held).sum(1, keepdim=True) + 1
        if self.offsets:
            # Series share their weather, so no time may be learnt from one and held out of another.
            times = self._clock()
            last = times[self.observed].kthvalue(max(int((total - held).sum()), 1)).values
            cut = ((times <= last) & (count - self.observed.long() < total)).sum(1, keepdim=True)
        return cut

    def held_out(self) -> Tensor:
        """Mark the origins [B, T, 1] whose targets all lie after the cut of `split`."""
        time = torch.arange(self.y.shape[1], device=self.y.device)
        return (time >= self._cut() - 1)[..., None]

    def split(self) -> tuple[Self, Tensor]:
        """Hold out the end of each series or, if they share a clock, all that follows one time.

        Returns:
            The span before the cut, and the origins [B, T, 1] whose targets all lie after it.
        """
        cut = self._cut()
        time = torch.arange(self.y.shape[1], device=self.y.device)
        end = int(cut.max())
        # Shorter series repeat their last value, so no held-out value stays in sight.
        seen = torch.minimum(time[:end], cut - 1).clamp(min=0)
        observed = (self.observed & (time < cut))[:, :end]
        y, context = self.y.gather(1, seen), self.context
        if context is not None:
            context = select(self.whole, slice(None), slice(end), slice(end + self.horizon)).context
        # The usual target is a view of y, and must stay one to fit in memory.
        plain = self.target.stride(1) == self.target.stride(2) == 1
        target = _following(self.target[:, :end, 0].roll(1, 1) * observed, self.horizon)
        head = replace(
            self,
            context=context,
            y=y,
            past=self.past.gather(1, seen[..., None].expand(-1, -1, self.past.shape[2])),
            future=self.future[:, : end + self.horizon],
            observed=observed,
            target=target if plain else self.target[:, :end] * _following(observed, self.horizon),
        )
        return head, self.held_out()


def _following(x: Tensor, horizon: int) -> Tensor:
    return ahead(functional.pad(x, (0, horizon)), horizon)


def _covariates(kind: str, values: Any, y: Tensor, length: int) -> Tensor:
    if values is None:
        return y.new_zeros(y.shape[0], length, 0)
    x = values.to(y) if isinstance(values, Tensor) else y.new_tensor(values)
    x = x.view(1, -1, 1) if x.dim() == 1 else x[None] if x.dim() == 2 else x
    if x.shape[:2] != (y.shape[0], length):
        raise DataError(
            f"{kind} must have the shape [{y.shape[0]}, {length}, columns], not {list(x.shape)}."
        )
    if not x[:, 0].isfinite().all():
        raise DataError(f"Each {kind} covariate must start with an observed value.")
    return fill_forward(x)
