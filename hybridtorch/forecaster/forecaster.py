"""Fit, predict, backtest, save and export."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from hybridtorch.core.options import TrainerOptions
from hybridtorch.decomposition import FrontEnd
from hybridtorch.errors import ConfigError, FitError, check_count
from hybridtorch.forecaster import files, insides
from hybridtorch.forecaster import settings as options
from hybridtorch.forecaster.backtest import run_backtest
from hybridtorch.forecaster.fitted import Fitted
from hybridtorch.forecaster.fitter import Fitter
from hybridtorch.forecaster.outlook import Outlook
from hybridtorch.forecaster.series import Series, split_panel
from hybridtorch.forecaster.state import State
from hybridtorch.forecaster.tables import forecast_columns
from hybridtorch.forecaster.workers import sort_out
from hybridtorch.models import Model
from hybridtorch.training import FineTuning

Levels = float | Sequence[float] | None


class Forecaster:
    """Fits a model to one series or to a panel, and forecasts with it.

    Data is a frame with `unique_id`, `ds` and `y`, a pandas Series or a 1-D array. Gaps are filled
    from the past, and are never trained on or scored.

    Args:
        model: a preset's name or any `Model`, which is copied.
        horizon: how many steps ahead to forecast.
        decomposition: a front-end, its name, or a function from a series to its components.
        decomposition_mode: "components" for one copy of the model per component, or "inputs" to
            feed the components to one model.
        past: columns that are known up to the origin.
        future: columns that are known over the horizon too.
        circular: those of them that are directions in degrees.
        cycles: periods, in steps, whose harmonics become future covariates; [] for none. By
            default, models that ask for them get the calendar cycles that show in the data.
        transform: "log", "sqrt" or "boxcox".
        loss: "mse", "mae" or "huber".
        capacity: one number, or one for each series. It bounds forecasts to 0..capacity.
        bounds: (lower, upper), with None for no bound. It overrides those of `capacity`.
        pooling: "local" for one model per series, or "global" for one that all share.
        bands: whether `fit` calibrates bands, which takes a second fit.
        validation: the last share of the training data, on which choices and bands are made.
        finetune: True or a `FineTuning`, to train the fitted hybrid end to end.
        trainer: the device, loggers and checkpoints.
        workers: processes for the series of a panel. By default all cores, if the work is long.
        protocol: "lookahead" decomposes the whole series before the split, to measure that leak.
            It can only backtest, and its column's name ends in "_lookahead".
        seed: the same seed gives the same result.
        alias: the name of the forecast's column.

    Example:
        >>> Forecaster("persistence", horizon=2).fit(range(20)).predict()
          unique_id  ds  persistence
        0         y  20         19.0
        1         y  21         19.0
    """

    def __init__(
        self,
        model: str | Model = "auto",
        horizon: int = 1,
        *,
        decomposition: str | FrontEnd | Callable | None = None,
        decomposition_mode: str = "components",
        past: Sequence[str] | None = None,
        future: Sequence[str] | None = None,
        circular: Sequence[str] | None = None,
        cycles: Sequence[float] | None = None,
        transform: str | None = None,
        loss: str = "mse",
        capacity: float | Mapping[Any, float] | None = None,
        bounds: Sequence[float | None] | None = None,
        pooling: str = "local",
        bands: bool = True,
        validation: float = 0.2,
        finetune: bool | FineTuning | None = None,
        trainer: TrainerOptions | None = None,
        workers: int | None = None,
        protocol: str = "causal",
        seed: int = 0,
        alias: str | None = None,
    ) -> None:
        self._template, name = options.compose(
            model, decomposition, decomposition_mode, transform, protocol
        )
        self._settings = options.Settings(
            horizon=check_count("horizon", horizon),
            alias=options.marked_alias(name if alias is None else alias, protocol),
            past=options.column_names(past),
            future=options.column_names(future),
            circular=options.column_names(circular),
            cycles=options.checked_cycles(cycles),
            transform=transform,
            loss=loss,
            capacity=options.checked_capacity(capacity),
            bounds=options.checked_bounds(bounds),
            pooling=pooling,
            bands=bool(bands),
            validation=validation,
            finetune=options.checked_finetune(finetune),
            protocol=protocol,
            seed=options.checked_seed(seed),
        )
        if not isinstance(trainer, TrainerOptions | None):
            raise ConfigError(f"trainer must be a ht.training.TrainerOptions, not {trainer!r}.")
        self._trainer = trainer or TrainerOptions()
        self._workers = None if workers is None else check_count("workers", workers)
        self._state: State | None = None

    @property
    def horizon(self) -> int:
        return self._settings.horizon

    @property
    def alias(self) -> str:
        return self._settings.alias

    @property
    def models(self) -> dict[Any, Model]:
        """The fitted model of each series."""
        return {name: fit.pipeline.model for name, fit in self._fitted().fits.items()}

    @property
    def model(self) -> Model:
        """The fitted model, if there is just one; before `fit`, the unfitted one."""
        models = list(self.models.values()) if self._state else [self._template]
        if any(model is not models[0] for model in models):
            raise ConfigError("Each series has a model of its own. Pick one from `models`.")
        return models[0]

    @property
    def failures(self) -> dict[Any, str]:
        """The error of each series that `fit` left out."""
        return dict(self._fitted().failures)

    @property
    def validation_scores(self) -> dict[str, float]:
        """The `mae` and `rmse` on the validation span; empty if nothing was held out."""
        sums = [fit.validation for fit in self._fitted().fits.values() if fit.validation]
        count, absolute, squared = (sum(row[at] for row in sums) for at in range(3))
        return {"mae": absolute / count, "rmse": math.sqrt(squared / count)} if count else {}

    def fit(self, data: Any) -> Self:
        """Fit on all of the data. A series that fails is warned of and listed in `failures`."""
        self._refuse_look_ahead("be fitted for forecasting")
        panel, fitter = self._prepare(data, self._settings.bands)
        fits, failures = sort_out([series.name for series in panel], fitter.fit(panel))
        self._state = State(fitter.step, fits, failures)
        return self

    def predict(
        self, data: Any = None, *, future: pd.DataFrame | None = None, level: Levels = None
    ) -> pd.DataFrame:
        """Forecast the `horizon` steps after each series' last observed value, without a refit.

        Args:
            data: the history to forecast from, in place of the one that was fitted on.
            future: `ds` and the future covariates over the horizon, unless the data has them in
                rows after its last observed value.
            level: the bands' levels in percent, such as [80, 95].
        """
        levels = options.checked_levels(level)

        def rows(fit: Fitted, series: Series) -> pd.DataFrame:
            values = fit.forecast(series, [len(series) - 1], levels)
            fit.warn_if_uncoverable(series, levels)
            stamps = self._fitted().step.after(series.ds[-1], self.horizon)
            keys = {"unique_id": series.name, "ds": stamps}
            return pd.DataFrame(keys | forecast_columns(values, self.alias, levels))

        return self._with_outlook(data, future, rows)

    def backtest(
        self,
        data: Any,
        test: float = 0.2,
        *,
        stride: int = 1,
        refit: bool | int = False,
        level: Levels = None,
    ) -> pd.DataFrame:
        """Fit a copy on what precedes the test span, and forecast from every origin within it.

        Args:
            test: a count, or a share rounded down, of each series' last points.
            stride: the steps from one origin to the next.
            refit: fit again after this many origins.
            level: the bands' levels in percent.

        Returns:
            `unique_id`, `ds`, `cutoff`, `y` and the forecasts. Score it with `ht.score`.
        """
        return self._backtest(data, test, stride, refit, level)[0]

    def components(self, data: Any = None) -> pd.DataFrame:
        """Return `unique_id`, `ds`, `y` and the components of the outermost front-end.

        Without `data`, they cover only the end of the history, which the forecaster keeps.
        """
        state = self._fitted()
        return state.each(self._settings, state.panel(self._settings, data), insides.components_of)

    def members(
        self, data: Any = None, *, future: pd.DataFrame | None = None, origins: int = 1
    ) -> pd.DataFrame:
        """Return the forecasts from the last `origins` points beside those of the hybrid's members.

        A possibilistic stage adds its band, as NAME-possible-lo and NAME-possible-hi. Members are
        in the units that they work in: transformed, or standardised under global pooling.
        """
        step, count = self._fitted().step, check_count("origins", origins)
        return self._with_outlook(
            data,
            future,
            lambda fit, series: insides.members_of(fit, series, step, count, self.alias),
        )

    def save(self, path: str | Path) -> None:
        """Write one safetensors file, which `ht.load` opens. It is written whole or not at all."""
        files.save(path, self._template, self._settings, self._fitted("be saved"))

    def export(self, path: str | Path, *, level: Levels = None, series: Any = None) -> None:
        """Write the whole pipeline as TorchScript (.pt) or as a `torch.export` program (.pt2).

        `module(y[B, T], last_time=None, past=None, future=None, series=None)` gives [B, H], in raw
        units. The file is checked against this forecaster before it is written.

        Args:
            level: for .pt2, makes the result (forecast, lower, upper). TorchScript has the method
                `bands(y, level, ...)` in any case.
            series: export this series of a panel alone.
        """
        state = self._fitted("be exported")
        files.write_export(path, self._settings, state, options.checked_levels(level), series)

    def __repr__(self) -> str:
        lines = [f"Forecaster({self.alias}, horizon={self.horizon})"]
        if self._state is None:
            return f"{lines[0]}, not fitted\n{self._template!r}"
        return "\n".join(lines + self._state.describe())

    def _prepare(self, data: Any, calibrate: bool) -> tuple[list[Series], Fitter]:
        panel, step = split_panel(data, self._settings.past, self._settings.future)
        arguments = self._template, self._settings, step, self._trainer, self._workers
        return panel, Fitter(*arguments, calibrate)

    def _backtest(
        self,
        data: Any,
        test: float,
        stride: int = 1,
        refit: bool | int = False,
        level: Levels = None,
        validate: bool = False,
    ) -> tuple[pd.DataFrame, Self]:
        """Also return the copy as first fitted; with `validate`, it has validation scores."""
        levels = options.checked_levels(level)
        panel, fitter = self._prepare(data, validate or bool(levels))
        frame, fits = run_backtest(fitter, panel, test, stride, refit, levels)
        twin = copy.copy(self)
        twin._state = State(fitter.step, fits, dict(frame.attrs.get("failures", {})))
        return frame, twin

    def _variant(self, **changes: Any) -> Self:
        """Return an unfitted copy with another `seed`, `alias` or `horizon`."""
        twin = copy.copy(self)
        twin._settings, twin._state = replace(self._settings, **changes), None
        return twin

    def _with_outlook(
        self, data: Any, future: Any, work: Callable[[Fitted, Series], pd.DataFrame]
    ) -> pd.DataFrame:
        state = self._fitted("predict")
        panel = state.panel(self._settings, data)
        outlook = Outlook(future, self._settings.future, single=len(panel) == 1)
        return state.each(
            self._settings,
            panel,
            lambda fit, series: work(fit, outlook.complete(series, state.step, self.horizon)),
        )

    def _refuse_look_ahead(self, action: str) -> None:
        if self._settings.protocol == "lookahead":
            raise ConfigError(
                f"Under protocol=lookahead a model sees the future, so it cannot {action}. It can "
                "only backtest. Use protocol=causal."
            )

    def _fitted(self, action: str = "") -> State:
        if action:
            self._refuse_look_ahead(action)
        if self._state is None:
            raise FitError("The forecaster is not fitted. Call fit(data) first.")
        return self._state


def load(path: str | Path, *, trainer: TrainerOptions | None = None) -> Forecaster:
    """Open a file that `Forecaster.save` wrote, on the trainer's device: by default the best."""
    forecaster = Forecaster("persistence", trainer=trainer)
    content = files.load(Path(path).expanduser(), forecaster._trainer.device)
    forecaster._template, forecaster._settings, forecaster._state = content
    return forecaster
