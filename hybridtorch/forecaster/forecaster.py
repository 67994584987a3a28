"""Fit, predict, backtest, save and export."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from hybridtorch.data.interchange import any_frame, any_frame_to_fit
from hybridtorch.errors import ConfigError, DataError, FitError, HybridTorchError, check_count
from hybridtorch.forecaster import joint, parts, saving, screening, sensors
from hybridtorch.forecaster.backtest import roll
from hybridtorch.forecaster.exporting import write_export
from hybridtorch.forecaster.fitting import Fitter
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.forecaster.state import State
from hybridtorch.forecaster.template import compose
from hybridtorch.forecaster.updating import updated
from hybridtorch.forecaster.workers import for_each, sort_out
from hybridtorch.frames import Panel, Series
from hybridtorch.frames.ids import repeated
from hybridtorch.frames.origins import DayAhead
from hybridtorch.frames.outlook import require_outlook
from hybridtorch.frames.tables import forecast_columns
from hybridtorch.frames.totals import groups_of
from hybridtorch.models import Model
from hybridtorch.options import Levels, Options, Plan, checks
from hybridtorch.options.declaring import takes
from hybridtorch.pipeline.preparation import Preparation
from hybridtorch.process import filters_kept
from hybridtorch.training import TrainerOptions


class Forecaster:
    """Fits a model to one series or to a panel, and forecasts with it.

    Data is a frame with `unique_id`, `ds` and `y`, a pandas Series or a 1-D array. Gaps are filled
    from the past, and are never trained on or scored.

    Example:
        >>> Forecaster("persistence", horizon=2).fit(range(20)).predict()
          unique_id  ds  persistence
        0         y  20         19.0
        1         y  21         19.0
    """

    @takes(Options)
    def __init__(self, options: Options) -> None:
        """Check the options, and build the unfitted model."""
        self._template, alias = compose(options)
        # The template holds its own copies of these two.
        self._options = options.changed(alias=alias, model=None, decomposition=None)
        self._state: State | None = None
        self._wraps = options.decomposition is not None or options.transform is not None

    @property
    def options(self) -> Options:
        """The checked arguments, but for the model and its front-end, which are in `model`."""
        return self._options

    @property
    def horizon(self) -> int:
        return self._options.horizon

    @property
    def alias(self) -> str:
        return self._options.alias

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
        """`mae` and `rmse` on the validation span; empty if nothing was held out.

        With bands, there are `pinball`, over the deciles, and `crps` too.
        """
        rows = [fit.validation for fit in self._fitted().fits.values() if fit.validation]
        sums = [sum(row[at] for row in rows if at < len(row)) for at in range(6)]
        count, absolute, squared, sampled, pinball, crps = sums
        scores = {"mae": absolute / count, "rmse": math.sqrt(squared / count)} if count else {}
        return scores | ({"pinball": pinball / sampled, "crps": crps / sampled} if sampled else {})

    @any_frame_to_fit
    def fit(self, data: Any, *, future: Any = None, sites: Any = None) -> Self:
        """Fit on all of the data. A series that fails is warned of and listed in `failures`.

        Args:
            future: weather runs, as rows of `issued`, `ds`, the variables, and `unique_id` unless
                all series share them. Without `issued` it holds plain future covariates.
            sites: `unique_id`, and any of `latitude`, `longitude` and other facts about each
                series. A shared model reads them, and places choose the neighbours.
        """
        return self._learn(data, future, sites)

    @any_frame_to_fit
    def calibrate(self, data: Any, *, future: Any = None, sites: Any = None) -> Self:
        """Keep the weights of a trained model, and learn only what stands around it.

        The bands come from the last `validation` share of the data, which the model should not have
        learnt from. A model that a `DataModule` fed gets its inputs prepared as they were there.
        Backtests then keep the weights too. The arguments are those of `fit`.
        """
        if self._wraps or self._options.finetune:
            raise ConfigError(
                "calibrate keeps the model as it is, so decomposition, transform and finetune "
                "cannot apply. Leave them out, and build them into the model before you train it."
            )
        twin = copy.copy(self)
        if self._state and not self._state.keeps_weights:
            twin._template = self.model
        twin._options = Preparation.of(twin._template).adopted_by(self._options)
        vars(self).update(vars(twin._learn(data, future, sites, keeps_weights=True)))
        return self

    @any_frame_to_fit
    def refit(self, data: Any, *, future: Any = None, sites: Any = None) -> Self:
        """Train on from the present weights, at a fraction of the cost of `fit`.

        Give it the whole history, or a long window of it. What `fit` chose stays: orders, cycles,
        neighbours, the combiner's weights, the calibration and the validation scores. The arguments
        are those of `fit`, and `sites` is by default the one that it had.
        """
        state = self._fitted("be refitted")
        return self._learn(
            data, future, state.sites if sites is None else sites, state.keeps_weights, state
        )

    def _learn(
        self,
        data: Any,
        future: Any,
        sites: Any,
        keeps_weights: bool = False,
        earlier: State | None = None,
    ) -> Self:
        self._refuse_look_ahead("be fitted for forecasting")
        with filters_kept:
            step, columns = earlier.step if earlier else None, self._options.columns
            data = Panel.of(data, columns, step, future, sites)
            panel, fitter = prepare_fit(self, data)
            fitter = replace(fitter, keeps_weights=keeps_weights)
            if earlier:
                _require_same_inputs(earlier.options, fitter.options)
                fitter = fitter.training_on(earlier.fits)
            fits, errors = sort_out([series.name for series in panel], fitter.fit(panel))
            for_each(
                [series for series in panel if series.name in fits],
                lambda s: screening.warn_of_training(fitter.options, s, fits[s.name].limits),
                "Screening",
            )
        failures = {name: str(error) for name, error in errors.items()}
        state = State(
            fitter.options,
            fitter.step,
            fits,
            failures,
            None,
            None,
            data.sites,
            fitter.keeps_weights,
        )
        if state.options.total or state.options.scenarios:
            state = joint.with_copula(state, panel)
        self._state = state.remembering(panel, data.future)
        return self

    @any_frame
    def predict(
        self,
        data: Any = None,
        *,
        future: Any = None,
        level: Levels = None,
        quantiles: Levels = None,
        day_ahead: str | None = None,
        from_end: bool = False,
        paths: int | None = None,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """Forecast the `horizon` steps after each series' last observed value, without a refit.

        Args:
            data: the history to forecast from, in place of the one that was fitted on.
            future: `ds` and the future covariates over the horizon, unless the data has them in
                rows after its last observed value. Or weather runs, as in `fit`.
            level: the bands' levels in percent, such as [80, 95].
            quantiles: probabilities, such as [0.1, 0.975]. They add NAME-q-10 and NAME-q-97.5.
            day_ahead: a local time such as "09:00 Europe/Paris". It forecasts from that time on
                the data's last day, and keeps the next local day, as a backtest would.
            from_end: forecast from the data's last row, even if the rows up to it are blank.
            paths: how many scenarios to draw, as NAME-path-1 and so on. It takes a forecaster
                with `scenarios=True` or a `total`.
            seed: that of the paths; by default the forecaster's.
        """
        plan = Plan(level=level, quantiles=quantiles, day_ahead=day_ahead, paths=paths)
        state = self._fitted("predict")
        seed = state.options.seed if seed is None else checks.seed("seed", seed)
        wanted = plan.level, joint.with_grid(plan, state.options, state.weakest()).quantiles
        schedule = DayAhead(plan.day_ahead) if plan.day_ahead else None

        def rows(fit: SeriesFit, series: Series) -> pd.DataFrame:
            values = fit.forecast(series, [len(series) - 1], *wanted)
            fit.warn_if_uncoverable(series, *wanted)
            sensors.check_history(self._fitted(), fit, series)
            stamps = self._fitted().step.after(series.ds[-1], self.horizon)
            keys = {"unique_id": repeated(series.name, len(stamps)), "ds": stamps}
            keys |= {"cutoff": series.ds[-1], "step": range(1, self.horizon + 1)}
            frame = pd.DataFrame(keys | forecast_columns(values, self.alias, *wanted))
            return frame[schedule.delivered(series.ds[-1:], stamps)] if schedule else frame

        with filters_kept:
            from_end = checks.switch("from_end", from_end)
            together = joint.is_joint(state.options, plan)
            frame = self._with_outlook(data, future, rows, schedule, from_end, together)
            return joint.joined_up(frame, state, plan, seed).drop(columns="cutoff")

    @any_frame
    def backtest(
        self,
        data: Any,
        test: float = 0.2,
        *,
        stride: int = 1,
        refit: bool | int | str = False,
        warm: bool = False,
        window: int | str | None = None,
        level: Levels = None,
        quantiles: Levels = None,
        future: Any = None,
        cutoffs: Sequence[Any] | None = None,
        day_ahead: str | None = None,
        paths: int | None = None,
        sites: Any = None,
    ) -> pd.DataFrame:
        """Fit a copy on what precedes the test span, and forecast from every origin within it.

        Args:
            test: a count, or a share rounded down, of each series' last points.
            stride: the steps from one origin to the next.
            refit: fit again after this many origins, or by a calendar rule such as "MS".
            warm: whether those fits train on from the last weights, as `refit` does.
            window: fit on so many of the latest steps alone, or on a duration such as "365D".
            level: the bands' levels in percent.
            quantiles: the probabilities of the quantiles to forecast.
            future: weather runs or future covariates, as in `fit`.
            cutoffs: the times to forecast from, in place of `test`. The first fit uses the data up
                to the first of them.
            day_ahead: a local time such as "09:00 Europe/Paris". It forecasts once a day, at that
                time, and keeps the targets of the next local day.
            paths: how many scenarios to draw from each origin.
            sites: as in `fit`.

        Returns:
            `unique_id`, `ds`, `cutoff`, `y` and the forecasts. Score it with `ht.score`.
        """
        plan = Plan(
            test,
            stride=stride,
            refit=refit,
            warm=warm,
            window=window,
            level=level,
            quantiles=quantiles,
            cutoffs=cutoffs,
            day_ahead=day_ahead,
            paths=paths,
        )
        with filters_kept:
            panel = Panel.of(data, self._options.columns, future=future, sites=sites)
            return run_backtest(self, panel, plan).frame

    @any_frame
    def screened(self, data: Any = None) -> pd.DataFrame:
        """Return `unique_id`, `ds`, `column` and `value` of every value that is screened out.

        Without `data`, it covers only the end of the history, which the forecaster keeps.
        """
        state = self._fitted()
        return state.each(
            state.series(data),
            lambda fit, series: screening.findings(state.options, series, fit.limits),
        )

    @any_frame
    def update(self, data: Any = None, *, future: Any = None) -> Self:
        """Add new rows to the kept history, without a refit, so that `predict()` starts from them.

        Rows may overlap earlier ones or come late. A new value replaces the old one at its time,
        and a blank replaces nothing. If the rows are refused, the forecaster stays as it was.

        Args:
            data: the new rows, of any of the series.
            future: new weather runs or future covariates, as in `fit`.
        """
        with filters_kept:
            self._state = updated(self._fitted("be updated"), data, future)
        return self

    @any_frame
    def components(self, data: Any = None) -> pd.DataFrame:
        """Return `unique_id`, `ds`, `y` and the components of the outermost front-end.

        Without `data`, they cover only the end of the history, which the forecaster keeps.
        """
        state = self._fitted()
        return state.each(state.series(data), parts.components_of)

    @any_frame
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
            lambda fit, series: parts.members_of(fit, series, step, count, self.alias),
        )

    def save(self, path: str | Path) -> None:
        """Write one safetensors file, which `ht.load` opens. It is written whole or not at all."""
        saving.save(path, self._template, self._fitted("be saved"))

    def export(
        self,
        path: str | Path,
        *,
        level: Levels = None,
        quantiles: Levels = None,
        series: Any = None,
    ) -> None:
        """Write the whole pipeline as TorchScript (.pt), a `torch.export` program (.pt2) or .onnx.

        `module(y[B, T], last_time=None, past=None, future=None, series=None)` gives [B, H], in raw
        units. The file is checked against this forecaster before it is written.

        Args:
            level: for .pt2 and .onnx, makes the result (forecast, lower, upper). TorchScript has
                the method `bands(y, level, ...)` in any case.
            quantiles: for .pt2 and .onnx, adds these quantiles [B, H, Q] to the result.
                TorchScript has the method `quantiles(y, probabilities, ...)` in any case.
            series: export this series of a panel alone.
        """
        state = self._fitted("be exported")
        write_export(
            path,
            state,
            checks.levels("level", level),
            series,
            checks.probabilities("quantiles", quantiles),
        )

    def __repr__(self) -> str:
        lines = [f"Forecaster({self.alias}, horizon={self.horizon})"]
        if self._state is None:
            return f"{lines[0]}, not fitted\n{self._template!r}"
        return "\n".join(lines + self._state.describe())

    def _with_outlook(
        self,
        data: Any,
        future: Any,
        work: Callable[[SeriesFit, Series], pd.DataFrame],
        schedule: DayAhead | None = None,
        from_end: bool = False,
        together: bool = False,
    ) -> pd.DataFrame:
        state = self._fitted("predict")

        def job(fit: SeriesFit, series: Series) -> pd.DataFrame:
            require_outlook(series, state.options.future, state.step, self.horizon)
            return work(fit, series)

        panel = state.histories(data, future, schedule, from_end)
        if together or schedule:
            sensors.warn_of_laggards(panel, state.step)
        return state.each(joint.to_common_end(panel, state.step) if together else panel, job)

    def _refuse_look_ahead(self, action: str) -> None:
        if self._options.protocol == "lookahead":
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
    template, state = saving.load(Path(path).expanduser(), forecaster.options.trainer_or_default)
    forecaster._template, forecaster._options, forecaster._state = template, state.options, state
    return forecaster


# What the package's other layers need of a forecaster. None of it is public.


@dataclass(frozen=True, repr=False)
class Backtest:
    """A backtest's forecasts, with what made them.

    Attributes:
        fitted: a copy of the forecaster, as it was first fitted.
        failures: the error of each series that was left out.
        levels: those of the bands in the frame.
    """

    frame: pd.DataFrame
    fitted: Forecaster
    failures: dict[Any, HybridTorchError]
    levels: list[float]


def run_backtest(
    forecaster: Forecaster,
    data: Any,
    plan: Plan,
    *,
    validate: bool = False,
    lenient: bool = False,
    deciles: bool = False,
) -> Backtest:
    """Do what `Forecaster.backtest` does.

    Args:
        validate: give the fitted copy validation scores and bands, even if no band is asked for.
        lenient: leave out the bands and quantiles that the data is too short for.
        deciles: add the deciles to a backtest with bands, if no quantiles are asked for.
    """
    calibrated = validate or bool(plan.level or plan.quantiles or plan.paths)
    panel, fitter = prepare_fit(forecaster, data, bands=calibrated, scenarios=False)
    frame, state, failures, plan = roll(fitter, panel, plan, lenient, deciles)
    twin = copy.copy(forecaster)
    twin._state = replace(state, options=state.options.changed(bands=forecaster.options.bands))
    return Backtest(frame, twin, failures, plan.level)


def prepare_fit(forecaster: Forecaster, data: Any, **changes: Any) -> tuple[list[Series], Fitter]:
    """Return the data's series, and what fits the forecaster's model to them with these changes."""
    options, state = forecaster.options.changed(**changes), forecaster._state
    panel = Panel.of(data, options.columns)
    options, keeps_weights = panel.settled(options), bool(state and state.keeps_weights)
    panel.sites.check_against(panel.frame["unique_id"].unique())
    fitter = Fitter(forecaster._template, options, panel.step, panel.sites, keeps_weights)
    groups_of(options.total, panel.frame["unique_id"].unique())  # refused before any fit
    return panel.inputs(options), fitter


def _require_same_inputs(earlier: Options, options: Options) -> None:
    if earlier.runs != options.runs:
        kind = "weather runs" if earlier.runs else "plain future values"
        raise DataError(f"The model was fitted on {kind}. Give refit those too, or use fit.")


def variant(forecaster: Forecaster, **changes: Any) -> Forecaster:
    """Return an unfitted copy with other options, of those that leave the model as it is."""
    twin = copy.copy(forecaster)
    twin._options, twin._state = forecaster.options.changed(**changes), None
    return twin


def state_of(forecaster: Forecaster) -> State:
    """Return what a forecaster has learnt, or raise `FitError` if it is not fitted."""
    return forecaster._fitted()


def is_fitted(forecaster: Forecaster) -> bool:
    return forecaster._state is not None
