"""Fitting the series of a panel, each on its own or all together."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import torch

from hybridtorch.core.progress import track
from hybridtorch.core.span import TooShortError
from hybridtorch.data import Step
from hybridtorch.data.messages import when
from hybridtorch.errors import HybridTorchError, HybridTorchWarning, warn
from hybridtorch.forecaster import outages, screening
from hybridtorch.forecaster.fitted import Fitted, batch, units_of
from hybridtorch.forecaster.pool import connected
from hybridtorch.forecaster.workers import run_jobs
from hybridtorch.frames.neighbours import Region
from hybridtorch.frames.runs import check_runs
from hybridtorch.frames.series import (
    FEWEST_POINTS,
    Series,
    check_covariates,
    check_values,
    too_short,
)
from hybridtorch.grouping import grouped
from hybridtorch.models import Model
from hybridtorch.options import Options
from hybridtorch.pipeline.blocks import Blocks
from hybridtorch.pipeline.blocks.neighbours import NeighbourValues
from hybridtorch.pipeline.blocks.runs import RunsInForce
from hybridtorch.pipeline.calendar import Calendar
from hybridtorch.pipeline.fitting import fit_pipeline
from hybridtorch.pipeline.pipeline import Pipeline
from hybridtorch.pipeline.validation import BY_ORIGIN, Errors

_STOP_LENGTH = 24


@dataclass(frozen=True)
class Fitter:
    """Everything that a fit needs besides the data. It can be sent to a worker process."""

    model: Model
    options: Options
    step: Step

    def fit(
        self, panel: Sequence[Series], ends: Sequence[int] | None = None
    ) -> list[Fitted | HybridTorchError]:
        """Fit each series on its rows before its entry of `ends`; by default on all."""
        options = self.options
        known = list(panel)
        if ends is not None:
            known = [s.head(max(n, 0), options.horizon) for s, n in zip(panel, ends, strict=True)]
        for head in known:
            outages.check_available(options, head)
        limits = screening.limits_of(options, known, tested=ends is not None)
        full = [outages.full_of(options, head) for head in known]
        screened = map(partial(screening.cleaned, horizon=options.horizon), panel, limits)
        clean = map(outages.at_full_capacity, screened, full)
        with grouped():
            learnt = list(map(partial(outages.without_excluded, options), clean, map(len, known)))
        fits = self._fit_clean(learnt, ends)
        for at, fit in enumerate(fits):
            if isinstance(fit, Fitted):  # it keeps its history as measured, to screen it again
                fit = replace(fit, limits=limits[at], full=full[at])
                kept = replace(known[at], neighbour_names=fit.history.neighbour_names)
                fits[at] = replace(fit, history=kept.tail(fit.memory()))
        return fits

    def _fit_clean(
        self, panel: Sequence[Series], ends: Sequence[int] | None
    ) -> list[Fitted | HybridTorchError]:
        labels = [f"Series {str(series.name)!r}" for series in panel]
        if ends is not None:
            labels = [
                label + (f", fitted up to {when(series.ds[end - 1])}" if end > 0 else "")
                for label, series, end in zip(labels, panel, ends, strict=True)
            ]
        cuts = list(zip(panel, ends or map(len, panel), strict=True))
        if self.options.neighbours:
            cuts = self._with_neighbours(cuts)
        if self.options.pooling == "global":
            return self._together(labels, cuts, shared_past=ends is not None)
        trainer = self.options.trainer_or_default
        workers = (
            self.options.workers if trainer.device.type == "cpu" and trainer.devices == 1 else 0
        )
        jobs = [
            (label, partial(self._alone, *cut)) for label, cut in zip(labels, cuts, strict=True)
        ]
        with connected(self.options.cluster):
            return run_jobs(jobs, f"Fitting {self.options.alias}", workers, [s.name for s in panel])

    def _with_neighbours(self, cuts: list[tuple[Series, int]]) -> list[tuple[Series, int]]:
        """Join the neighbours' training rows to each series, so that no test span reaches a fit."""
        heads = [series.head(max(end, 0), self.options.horizon) for series, end in cuts]
        region = Region(heads)
        if len(region.series) < 2:
            warn("neighbours=True has no effect on one series. Give a panel of several.")
        chosen = [
            region.choose(head, self.options.validation)
            if head.count >= FEWEST_POINTS
            else ([], [])
            for head in track(heads, "Choosing neighbours")
        ]
        return [
            (region.joined(series, *names) if names[0] else series, end)
            for (series, end), names in zip(cuts, chosen, strict=True)
        ]

    def _blocks(self, series: Series) -> Blocks | None:
        options, names = self.options, series.neighbour_names
        sites = names[1] if names else []
        runs = options.runs and RunsInForce(options.runs, options.circular, sites, options.horizon)
        if runs or names or (options.future and self.model.takes_blocks):
            return Blocks(runs or None, NeighbourValues(*names) if names else None)
        return None

    def _checked(self, series: Series, end: int) -> Series:
        options, head = self.options, series.head(max(end, 0), self.options.horizon)
        if head.count < FEWEST_POINTS:
            raise too_short(series.name, head.count, FEWEST_POINTS, _task(series, end))
        check_values(series, options.past + options.future, options.transform)
        check_covariates(head, options.past, options.future)
        check_runs(head, options.runs)
        lower, upper = options.bounds_of(series.name)
        slack = 0.1 * np.nanstd(head.y)
        outside = np.mean((head.y < lower - slack) | (head.y > upper + slack))
        if outside > 0.05:
            warnings.warn(
                f"Over 5% of the values lie outside the bounds {lower:g} to {upper:g}. "
                "Check that the capacity or the bounds are in the units of y.",
                HybridTorchWarning,
                stacklevel=2,
            )
        if options.bands:
            _warn_if_stopped(head.y, options.validation)
        return head

    @property
    def _keeps_zero(self) -> bool:
        # What is learnt from weather and neighbours carries over better between centred series.
        informed = self.options.future or self.options.runs or self.options.neighbours
        return self.model.keeps_zero and not informed

    def _alone(self, series: Series, end: int) -> Fitted:
        head = self._checked(series, end)
        return self._fit([series], [head], [units_of(self.options, head, self._keeps_zero)])[0]

    def _together(
        self, labels: list[str], cuts: list[tuple[Series, int]], shared_past: bool
    ) -> list[Fitted | HybridTorchError]:
        checks = [
            (label, partial(self._checked, *cut)) for label, cut in zip(labels, cuts, strict=True)
        ]
        heads = run_jobs(checks, "Checking series", 0, [series.name for series, _ in cuts])
        good = {at: head for at, head in enumerate(heads) if isinstance(head, Series)}
        learnt = dict(good)
        if shared_past and good:
            # One series' training rows may lie in another's test span, and tell of its weather.
            first_cutoff = min(head.ds[-1] for head in good.values())
            for at, head in good.items():
                end = int(head.ds.searchsorted(first_cutoff, side="right"))
                learnt[at] = head.head(end, self.options.horizon)
            learnt = {at: head for at, head in learnt.items() if head.count >= FEWEST_POINTS}
            _warn_if_starved(list(good.values()), list(learnt.values()))
        # A stopped turbine teaches nothing, and its exact forecasts would narrow everyone's bands.
        varying = {at: h for at, h in learnt.items() if np.nanmin(h.y) < np.nanmax(h.y)}
        learnt = varying or learnt
        results: dict[int, Fitted] = {}
        if learnt:
            whole = [cuts[at][0] for at in learnt]
            units = [units_of(self.options, head, self._keeps_zero) for head in learnt.values()]
            label = "The shared model" + (
                f", fitted up to {when(first_cutoff)}" if shared_past else ""
            )
            job = (label, partial(self._fit, whole, list(learnt.values()), units))
            [outcome] = run_jobs([job], f"Fitting {self.options.alias}")
            if isinstance(outcome, HybridTorchError):
                raise outcome
            results = dict(zip(learnt, outcome, strict=True))
            for at in good.keys() - learnt.keys():
                pipeline, own = (
                    outcome[0].pipeline,
                    units_of(self.options, good[at], self._keeps_zero),
                )
                results[at] = Fitted(pipeline, own, good[at])
        return [results[at] if isinstance(head, Series) else head for at, head in enumerate(heads)]

    def _fit(
        self, whole: list[Series], heads: list[Series], units: list[list[float]]
    ) -> list[Fitted]:
        options, device = self.options, self.options.trainer_or_default.device
        anchor = _anchor(heads[0], self.step)
        calendar = Calendar(self.step.kind, self.step.seconds or self.step.count, anchor)
        circular = (
            [name in options.circular for name in names] for names in (options.past, options.future)
        )
        pipeline = Pipeline(self.model, options.horizon, calendar, *circular)
        pipeline.blocks, pipeline.keeps_zero = self._blocks(heads[0]), self._keeps_zero
        raw = batch(pipeline, whole if options.protocol == "lookahead" else heads, units, device)
        ends = torch.tensor([len(head) for head in heads], device=device)
        learn_from = torch.arange(raw.y.shape[1], device=device) < ends[:, None]
        try:
            errors = fit_pipeline(pipeline, raw, options, learn_from)
        except TooShortError as error:
            longest = max(range(len(heads)), key=lambda at: len(heads[at]))
            series, head = whole[longest], heads[longest]
            needed = head.count + error.missing
            raise too_short(series.name, head.count, needed, _task(series, len(head))) from None
        rows = [_validated(errors, at, head) for at, head in enumerate(heads)]
        return [
            Fitted(pipeline, unit, head, **row)
            for unit, head, row in zip(units, heads, rows, strict=True)
        ]


def _validated(errors: Errors | None, at: int, series: Series) -> dict[str, Any]:
    """Return the fields of `Fitted` that tell of a series' validation."""
    if errors is None:
        return {}
    rows, by_origin, by_lead = (
        each.cpu().numpy() for each in (errors.rows, errors.by_origin[at], errors.by_lead[at])
    )
    scored = by_origin[:, 0] > 0
    table = pd.DataFrame(by_origin[scored], series.ds[rows[scored]], BY_ORIGIN)
    return {"validation": by_origin.sum(0).tolist(), "by_lead": by_lead, "by_origin": table}


def _anchor(series: Series, step: Step) -> int:
    """Return the Unix time from which the calendar counts."""
    first = int(series.seconds(0))
    if step.kind != "business_day":
        return first
    # The calendar takes the weekday from UTC, where a local Monday may still be a Sunday.
    midnight = int(series.ds[0].tz_localize(None).normalize().timestamp())
    return min(max(first, midnight), midnight + 86_399)


def _warn_if_stopped(y: np.ndarray, validation: float) -> None:
    """Warn if the span that calibrates the bands is far more often flat than the rest."""
    runs = np.cumsum(np.append(True, y[1:] != y[:-1]))
    flat = np.bincount(runs)[runs] >= _STOP_LENGTH
    before, held_out = np.split(flat, [int(len(y) * (1 - validation))])
    if len(before) and held_out.mean() > before.mean() + 0.2:
        warnings.warn(
            f"The series is flat for {held_out.mean():.0%} of its validation span, so its bands "
            "will be too narrow once it moves again. If that is an outage, blank those values.",
            HybridTorchWarning,
            stacklevel=2,
        )


def _warn_if_starved(heads: list[Series], learnt: list[Series]) -> None:
    share = sum(head.count for head in learnt) / sum(head.count for head in heads)
    if share < 0.5:
        first = min(heads, key=lambda head: head.ds[-1])
        warnings.warn(
            f"The shared model learns from {share:.0%} of the training points, as it may see "
            f"nothing after {when(first.ds[-1])}, where the test span of series "
            f"{str(first.name)!r} starts. Backtest series that end at about the same time.",
            HybridTorchWarning,
            stacklevel=2,
        )


def _task(series: Series, end: int) -> str:
    return "to be fitted" if end >= len(series) else "before the test span"
