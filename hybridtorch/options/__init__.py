"""Every option of a forecaster and of a backtest, declared once. Needs neither torch nor pandas.

`Forecaster`, the command line, the model file and the manual's reference all read this file.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from hybridtorch.core.choices import TRANSFORMS
from hybridtorch.errors import ConfigError, DataError, check_count, did_you_mean
from hybridtorch.options import checks
from hybridtorch.options.declaring import Declared, Option

if TYPE_CHECKING:
    from torch import nn

    from hybridtorch.decomposition import FrontEnd
    from hybridtorch.models import Model
    from hybridtorch.training import FineTuning, TrainerOptions

Names = Sequence[str] | None
Levels = float | Sequence[float] | None
Total = str | Mapping[Any, Sequence[Any]] | None
Capacity = float | Mapping[Any, float] | None


class Options(Declared):
    """The arguments of `Forecaster`, checked."""

    model: Option["str | Model", Any] = Option(
        default="auto",
        check=checks.when_built,
        saved=False,
        help="A preset's name, or any Model, which is copied.",
    )
    horizon: Option[int, int] = Option(
        default=1, check=checks.horizon, help="How many steps ahead to forecast."
    )
    _: KW_ONLY
    decomposition: Option["str | FrontEnd | Callable | None", Any] = Option(
        default=None,
        check=checks.when_built,
        saved=False,
        help="A front-end, its name, or a function from a series to its components.",
    )
    decomposition_mode: Option[str, str] = Option(
        default="components",
        check=checks.one_of("components", "inputs"),
        saved=False,
        help='"components" fits one copy of the model for each component, and "inputs" feeds '
        "the components to one model.",
    )
    past: Option[Names, list[str]] = Option(
        default=None,
        check=checks.names,
        columns=True,
        help="Columns that are known up to the origin of a forecast.",
    )
    future: Option[Names, list[str]] = Option(
        default=None,
        check=checks.names,
        columns=True,
        help="Columns that are known over the horizon too, such as weather forecasts.",
    )
    circular: Option[Names, list[str]] = Option(
        default=None,
        check=checks.names,
        help="Those columns of past and future that are directions in degrees.",
    )
    runs: Option[Names, list[str]] = Option(
        default=None,
        check=checks.names,
        help="Variables that come from weather runs. By default they are those of future that the "
        "frame of runs holds.",
    )
    run_delay: Option[int | str | timedelta, int | str] = Option(
        default=0,
        check=checks.delay,
        help="How long after its issue a weather run arrives: a number of steps, or a duration "
        'such as "5h30min".',
    )
    neighbours: Option[bool, bool] = Option(
        default=False,
        check=checks.switch,
        help="Whether each series of a panel may use the others' past values and their weather.",
    )
    cycles: Option[Sequence[float] | None, list[float] | None] = Option(
        default=None,
        check=checks.optional(checks.periods),
        help="Periods in steps, such as [24, 168], whose harmonics become future covariates; [] "
        "for none. By default, models that ask for cycles get those that show in the data.",
    )
    transform: Option[str | None, str | None] = Option(
        default=None,
        check=checks.one_of(None, *TRANSFORMS),
        help='Fit the model to a transform of the series: "log", "sqrt" or "boxcox".',
    )
    loss: Option["str | nn.Module", Any] = Option(
        default="mse",
        check=checks.loss,
        help='What the learners minimise: "mse", "mae", "huber", "pinball" for quantiles around a '
        "median, or a module from forecasts and targets to their loss.",
    )
    capacity: Option[Capacity, Capacity] = Option(
        default=None,
        check=checks.capacity,
        help="The installed capacity: one number, or one for each series. It holds forecasts "
        "between 0 and the capacity. Bands and quantiles also reach what an idle plant draws.",
    )
    bounds: Option[Sequence[float | None] | None, list[float | None] | None] = Option(
        default=None,
        check=checks.optional(checks.bounds),
        help="The lower and upper limit of forecasts, either of which may be None. They override "
        "those of capacity.",
    )
    screen: Option[bool, bool] = Option(
        default=True,
        before=False,
        check=checks.switch,
        help="Whether implausible values are treated as missing, and covariates are ignored "
        "while they are far outside their training range.",
    )
    exclude: Option[str | None, str | None] = Option(
        default=None,
        check=checks.optional(checks.column),
        columns=True,
        help="A column that is true, or not 0, in the rows not to learn from.",
    )
    exclude_below_curve: Option[str | None, str | None] = Option(
        default=None,
        check=checks.optional(checks.column),
        columns=True,
        help="A column of wind speed. Rows far below the power curve are not learnt from.",
    )
    available: Option[str | None, str | None] = Option(
        default=None,
        check=checks.optional(checks.column),
        columns=True,
        help="A column of the capacity in service, past and planned, in the units of y. A value "
        "holds until the next. Forecasts are scaled to it.",
    )
    pooling: Option[str, str] = Option(
        default="local",
        check=checks.one_of("local", "global"),
        help='"local" fits one model for each series, and "global" one that all share.',
    )
    total: Option[Total, str | dict[str, list[str]] | None] = Option(
        default=None,
        check=checks.total,
        help="The name of a series to add, which is the sum of the others. A mapping from names "
        "to lists of series, or of other such names, adds one for each group.",
    )
    scenarios: Option[bool, bool] = Option(
        default=False,
        check=checks.switch,
        help="Whether fitting learns how errors move together over steps and series, so that "
        "predict can draw paths. A forecaster with a total does so anyway.",
    )
    bands: Option[bool, bool] = Option(
        default=True,
        check=checks.switch,
        help="Whether fitting calibrates bands and quantiles, which takes a second fit.",
    )
    validation: Option[float, float] = Option(
        default=0.2,
        check=checks.held_out_share,
        help="The last share of the training data, on which choices and bands are made.",
    )
    finetune: Option["bool | FineTuning | None", "FineTuning | None"] = Option(
        default=None,
        check=checks.fine_tuning,
        help="True or a FineTuning, to train the fitted hybrid end to end.",
    )
    trainer: Option["TrainerOptions | None", "TrainerOptions | None"] = Option(
        default=None,
        check=checks.optional(checks.trainer),
        saved=False,
        help="The device, and what each Lightning run gets, such as loggers and callbacks.",
    )
    workers: Option[int | None, int | None] = Option(
        default=None,
        check=checks.optional(check_count),
        saved=False,
        help="Processes for the series of a panel. By default all cores, if the work is long.",
    )
    cluster: Option[str | None, str | None] = Option(
        default=None,
        check=checks.optional(checks.text),
        saved=False,
        help='The address of a Dask scheduler, such as "tcp://127.0.0.1:8786", whose workers fit '
        "the series of a panel.",
    )
    protocol: Option[str, str] = Option(
        default="causal",
        check=checks.one_of("causal", "lookahead"),
        help='"lookahead" decomposes the whole series before the split, to measure that leak. It '
        'can only backtest, and its column\'s name ends in "_lookahead".',
    )
    seed: Option[int, int] = Option(
        default=0, check=checks.seed, help="The same seed gives the same result."
    )
    alias: Option[str | None, str] = Option(
        default=None,
        check=checks.alias,
        help="The name of the forecast's column. By default it is the model's.",
    )

    def __post_init__(self) -> None:
        if self.scenarios and not self.bands:
            raise ConfigError("scenarios=True needs the quantiles that bands=False turns off.")
        named = self.past + self.future + self.runs
        for name in named:
            if named.count(name) > 1:
                raise ConfigError(f"The covariate {name!r} is named twice. Keep one of the two.")
            if name in ("unique_id", "ds") or (name == "y" and name in self.future):
                raise ConfigError(f"{name!r} cannot be that covariate. Name another column.")
        for name in self.circular:
            if name not in named:
                raise ConfigError(f"{name!r} is declared circular: name it in past or future too.")
        if self.cluster and (self.workers or self.pooling == "global"):
            raise ConfigError(
                "A cluster fits one model for each series, on all its workers. Leave out workers "
                "and pooling=global, or else cluster."
            )

    @property
    def columns(self) -> list[str]:
        """The columns that the data must have besides `y`."""
        values = (vars(self)[name] for name, each in self.declared().items() if each.columns)
        return list(dict.fromkeys(name for value in values for name in checks.items(value)))

    @property
    def status(self) -> list[str]:
        """The columns that tell of outages."""
        return [name for name in (self.exclude, self.exclude_below_curve, self.available) if name]

    def for_forecasting(self) -> "Options":
        """Return the options without the columns that only fitting reads."""
        return self.changed(exclude=None, exclude_below_curve=None)

    @property
    def trainer_or_default(self) -> "TrainerOptions":
        from hybridtorch.training import TrainerOptions

        return self.trainer or TrainerOptions()

    def bounds_of(self, series: Any) -> tuple[float, float]:
        """Return the bounds of a series, infinite where there is none."""
        capacity = capacity_of(self.capacity, series)
        lower, upper = self.bounds or ((None, None) if capacity is None else (0.0, capacity))
        # Under a transform y is never negative, and nor are its bands.
        least = 0.0 if self.transform else -math.inf
        return least if lower is None else lower, math.inf if upper is None else upper


class Plan(Declared):
    """The arguments of `Forecaster.backtest`, checked."""

    test: Option[float, float] = Option(
        default=0.2,
        check=checks.count_or_share,
        help="The last points of each series to test on: a count, or a share rounded down.",
    )
    _: KW_ONLY
    stride: Option[int, int] = Option(
        default=1, check=check_count, help="The steps from one origin to the next."
    )
    refit: Option[bool | int | str, int | str] = Option(
        default=False,
        check=checks.refit,
        help='Fit again after this many origins, or by a calendar rule such as "MS" or "W-MON".',
    )
    warm: Option[bool, bool] = Option(
        default=False,
        check=checks.switch,
        help="Whether a refit trains on from the present weights, which takes far less time.",
    )
    window: Option[int | str | timedelta | None, int | str | None] = Option(
        default=None,
        check=checks.optional(checks.window),
        help='Fit on no more than so many of the latest steps, or a duration such as "365D".',
    )
    level: Option[Levels, list[float]] = Option(
        default=None, check=checks.levels, help="The bands' levels in percent, such as [80, 95]."
    )
    quantiles: Option[Levels, list[float]] = Option(
        default=None,
        check=checks.probabilities,
        help="The probabilities of the quantiles to forecast, such as [0.1, 0.5, 0.9].",
    )
    paths: Option[int | None, int] = Option(
        default=0,
        check=checks.count_or_none,
        help="How many scenarios to draw from each origin, each a possible course of all series.",
    )
    cutoffs: Option[Sequence[Any] | None, list[Any]] = Option(
        default=None,
        check=checks.cutoffs,
        help="The times to forecast from, in place of test. The first fit uses the data up to the "
        "first of them.",
    )
    day_ahead: Option[str | None, str | None] = Option(
        default=None,
        check=checks.optional(checks.time_of_day),
        help='Forecast once a day, at a local time such as "09:00" or "09:00 Europe/Paris", and '
        "keep the targets of the next local day.",
    )

    def __post_init__(self) -> None:
        if self.warm and not self.refit:
            raise ConfigError('warm=True says how to refit. Say when too, as with refit="MS".')
        if self.cutoffs and self.day_ahead:
            raise ConfigError("cutoffs and day_ahead both choose the origins. Leave one out.")


def capacity_of(capacity: Capacity, series: Any) -> float | None:
    """Return the capacity of a series, from a checked number or mapping."""
    if not isinstance(capacity, Mapping):
        return capacity
    if str(series) not in capacity:
        raise DataError(f"capacity has no entry {series!r}. {did_you_mean(series, capacity)}")
    return capacity[str(series)]
