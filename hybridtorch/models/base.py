"""The contract of a forecasting model."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import torch
from torch import Tensor
from torchmetrics import MeanAbsoluteError, MeanSquaredError, MetricCollection

from hybridtorch.core.inputs import Context, Inputs, inputs_of
from hybridtorch.core.run_block import inlined
from hybridtorch.core.span import Span
from hybridtorch.errors import FitError
from hybridtorch.training.chunks import Chunk
from hybridtorch.training.finetuning import FineTuning, train_on
from hybridtorch.training.task import Task, overrides, was_trained

_FROM_SCRATCH = FineTuning(epochs=200, learning_rate=1e-2, patience=20)
_METHODS = ("forward", "forecast_at", "quantiles_at")


class Needs(NamedTuple):
    """What a model asks of the pipeline around it.

    Attributes:
        calendar: that it look for cycles, and append their harmonics to `future`.
        context: whether the model reads weather runs and neighbours. None if it could gain from
            them and does not, so that it must go inside a model that does.
        keeps_zero: that series which are fitted together be scaled but not centred.
        most_origins: for a costly model, at how many origins a fit may ask it; 0 for no limit.
        step_errors: whether, as a corrector, it learns from the base's error at each step.
    """

    calendar: bool = False
    context: bool | None = None
    keeps_zero: bool = False
    most_origins: int = 0
    step_errors: bool = True

    @classmethod
    def of_all(cls, each: list["Needs"]) -> "Needs":
        """Return what serves all of these."""
        contexts = {needs.context for needs in each}
        return cls(
            any(needs.calendar for needs in each),
            True if True in contexts else None if None in contexts else False,
            any(needs.keeps_zero for needs in each),
            min((needs.most_origins for needs in each if needs.most_origins), default=0),
            any(needs.step_errors for needs in each),
        )


class Model(Task, ABC):
    """A causal function from a whole series to the forecasts from each of its origins.

    Write `forward`. Write `fit` too, unless gradient descent on the parameters is all that is
    needed. `warmup`, `memory` and the obstacles to saving and export are those of every `Part`.
    A model is a `LightningModule`: any `Trainer` can train, test and run it on a `DataModule`.

    Attributes:
        wants_calendar, keeps_zero, most_origins: see `Needs`.
        takes_blocks: whether it takes weather runs and neighbours among its covariates, where the
            `Span` names them.
        probabilities: the rising probabilities of the model's own quantiles, if it has any.
        preset: the name of the preset that built it, if one did.
        preparation_record: how a `DataModule` or a `Forecaster` prepared its inputs, so that
            `Forecaster.calibrate` can prepare them alike.

    Example:
        >>> class Drift(Model):
        ...     def forward(self, y, past, future):
        ...         steps = torch.arange(1, future.shape[1] - y.shape[1] + 1, device=y.device)
        ...         return y[..., None] + y.diff(prepend=y[:, :1])[..., None] * steps
        >>> Drift()(*Span.of([1.0, 3.0], horizon=2).inputs)[0, -1]
        tensor([5., 7.], dtype=torch.float64)
    """

    preset: str = ""
    preparation_record: str = ""
    wants_calendar: bool = False
    takes_blocks: bool = False
    keeps_zero: bool = False
    probabilities: list[float] = []  # noqa: RUF012 - replaced, never changed
    most_origins: int = 0
    if TYPE_CHECKING:
        scripted_newest: str

    def __init__(self) -> None:
        super().__init__()
        self.warmup = 0

    @abstractmethod
    def forward(self, y: Tensor, past: Tensor, future: Tensor) -> Tensor:
        """Map y [B, T], past [B, T, P] and future [B, T + H, F] to forecasts [B, T, H].

        Row t holds the forecasts for t + 1 ... t + H. It may depend on `y` and `past` up to t
        and on `future` up to t + H. The inputs hold no NaN, and P and F may be 0.
        """

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        """Return `forward(...)[:, rows]` [B, R, H] for rising rows [R]. Override it to do less."""
        return self.forward(y, past, future).index_select(1, rows)

    def quantiles_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        """Return the model's own quantiles [B, R, H, K] at its `probabilities`, if it has any.

        The pipeline calibrates and interpolates them. Without them, it learns the model's errors.
        """
        return y.new_zeros([y.shape[0], rows.shape[0], future.shape[1] - y.shape[1], 0])

    def outputs_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        """Return the forecasts, then the quantiles, [B, R, steps, 1 + K] from rising rows [R].

        This is all that containers, the pipeline and training ask of a model.
        """
        return self._from_methods(x, rows, steps)

    def _from_methods(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        y, past, future, _ = inlined(x) if self.takes_blocks else x
        if self._is_newest("forward"):
            points = self.forward(y, past, future).index_select(1, rows)
        else:
            points = self.forecast_at(y, past, future, rows)
        if not torch.jit.is_scripting():
            self._check_shape(points, future.shape[1] - y.shape[1])
        if not self._has_quantiles():
            return points[:, :, :steps, None]
        quantiles = self.quantiles_at(y, past, future, rows).to(points.dtype)
        return torch.cat([points[..., None], quantiles], -1)[:, :, :steps]

    def _has_quantiles(self) -> bool:
        if torch.jit.is_scripting():
            return hasattr(self, "scripted_quantiles")
        return bool(self.probabilities)

    def _is_newest(self, method: str) -> bool:
        """Return whether a subclass has written `method` after the last shortcut past it."""
        if torch.jit.is_scripting():
            return method in self.scripted_newest
        return self._written_last(method)

    @torch.jit.unused
    def _written_last(self, method: str) -> bool:
        shortcuts = {"compute_at", "forecast_at"} if method == "forward" else {"compute_at"}
        names = next(vars(c) for c in type(self).__mro__ if vars(c).keys() & {method, *shortcuts})
        return not names.keys() & shortcuts

    @torch.jit.unused
    def _check_shape(self, forecasts: Tensor, horizon: int) -> None:
        if forecasts.dim() != 3 or forecasts.shape[2] != horizon:
            raise FitError(
                f"The model returned the shape {list(forecasts.shape)}, not [batch, time, horizon] "
                f"with horizon={horizon}. Correct its `forward`."
            )

    def __prepare_scriptable__(self) -> Self:
        twin = super().__prepare_scriptable__()
        newest = " ".join(filter(self._written_last, _METHODS))
        vars(twin).update(
            takes_blocks=self.takes_blocks, scripted_newest=newest, preparation_record=""
        )
        vars(twin).update({"scripted_overrides": True} if newest else {})
        vars(twin).update({"scripted_quantiles": True} if self.probabilities else {})
        return twin

    def fit(self, span: Span) -> None:
        """Fit the model in place. By default, train its parameters by gradient descent."""
        self.to(span.y)
        if any(parameter.requires_grad for parameter in self.parameters()):
            _FROM_SCRATCH.run(self, span)

    def refit(self, span: Span) -> None:
        """Train on from the present weights. By default it is `fit`, as suits a closed form."""
        self.fit(span)

    def needs(self) -> Needs:
        """Return what the model, with all its parts, asks of the pipeline."""
        parts = [part for part in self.modules() if isinstance(part, Model)]
        limit = min((part.most_origins for part in parts if part.most_origins), default=0)
        return Needs(self.wants_calendar, self.takes_blocks or None, self.keeps_zero, limit)

    def named_members(self) -> dict[str, "Model"]:
        """Return the models whose forecasts a container combines."""
        return {}

    def validation_step(self, batch: Chunk, batch_index: int) -> Tensor | None:
        if self._recipe.logs is None and not overrides(self, "training_step"):
            return self._scored("val", batch)
        return super().validation_step(batch, batch_index)

    def test_step(self, batch: Chunk, batch_index: int) -> Tensor:
        return self._scored("test", batch)

    def predict_step(self, batch: Chunk, batch_index: int = 0) -> Tensor:
        return batch._replace(first=0).outputs_of(self)[..., 0]

    def _scored(self, stage: str, batch: Chunk) -> Tensor:
        """Log the loss, and the MAE and RMSE in the units of the batch."""
        outputs, mask = batch.outputs_of(self), batch.mask[:, batch.first :]
        if not hasattr(self, f"_{stage}_metrics"):
            scores = {"mae": MeanAbsoluteError(), "rmse": MeanSquaredError(squared=False)}
            metrics = MetricCollection(scores, prefix=f"{stage}_", compute_groups=False)  # type: ignore[arg-type]
            setattr(self, f"_{stage}_metrics", metrics.to(outputs.device))
        metrics = getattr(self, f"_{stage}_metrics")
        metrics.update(outputs[..., 0][mask], batch.target[:, batch.first :][mask])
        for name, metric in metrics.items(keep_base=True):
            self.log(f"{stage}_{name}", metric, metric_attribute=f"_{stage}_metrics.{name}")
        loss = batch.loss_with(outputs, self.probabilities)
        self.log(f"{stage}_loss", loss[0], batch_size=batch.size, sync_dist=True)
        return loss


class Rowwise(Model):
    """A model that can forecast from chosen rows alone. It need only write `compute_at`."""

    @abstractmethod
    def compute_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        """Return what `outputs_at` does."""

    def outputs_at(self, x: Inputs, rows: Tensor, steps: int) -> Tensor:
        # TorchScript settles both tests as it compiles. Otherwise each container would double
        # the size of the graph below it.
        if not torch.jit.is_scripting():
            if any(map(self._written_last, _METHODS)):
                return self._from_methods(x, rows, steps)
        elif hasattr(self, "scripted_overrides"):
            return self._from_methods(x, rows, steps)
        return self.compute_at(inlined(x) if self.takes_blocks else x, rows, steps)

    def forward(
        self, y: Tensor, past: Tensor, future: Tensor, context: Context | None = None
    ) -> Tensor:
        rows, steps = torch.arange(y.shape[1], device=y.device), future.shape[1] - y.shape[1]
        return self.compute_at(inputs_of(y, past, future, context), rows, steps)[..., 0]

    def forecast_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        if self._is_newest("forward"):
            return self.forward(y, past, future).index_select(1, rows)
        return self.compute_at(inputs_of(y, past, future), rows, future.shape[1] - y.shape[1])[
            ..., 0
        ]

    def quantiles_at(self, y: Tensor, past: Tensor, future: Tensor, rows: Tensor) -> Tensor:
        return self.compute_at(inputs_of(y, past, future), rows, future.shape[1] - y.shape[1])[
            ..., 1:
        ]


def fit_model(model: Model, span: Span, warm: bool = False) -> None:
    """Fit a model as a container or the pipeline must, or train it on if `warm`."""
    span = span.inlined() if model.takes_blocks else span
    if warm and was_trained(model):
        train_on(model, span)
    elif warm:
        model.refit(span)
    else:
        vars(model).pop("_trained", None)
        model.fit(span)
        solved = type(model).fit is not Model.fit and not was_trained(model)
        if solved and overrides(model, "training_step", "configure_optimizers"):
            _FROM_SCRATCH.run(model, span)


def span_outputs(model: Model, span: Span, rows: Tensor, steps: int = 0) -> Tensor:
    """Return a model's `outputs_at` for every series of a span, without gradients."""
    with torch.no_grad():
        parts = [model.outputs_at(x, rows, steps or span.horizon) for _, x in span.batches()]
    return parts[0] if len(parts) == 1 else torch.cat(parts)


def origin_limit(model: Model) -> int:
    """Return at how many origins a fit may ask a costly model; 0 for any number."""
    return model.needs().most_origins


def name_of(model: Any) -> str:
    """Return the name of the preset that built a model, or else that of its class."""
    return model.preset or type(model).__name__
