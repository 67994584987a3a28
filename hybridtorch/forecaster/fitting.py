"""Fitting the series of a panel, each on its own or all together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from hybridtorch.core.progress import track
from hybridtorch.core.span import Span, TooShortError
from hybridtorch.data import Step
from hybridtorch.data.messages import when
from hybridtorch.errors import HybridTorchError, warn
from hybridtorch.forecaster import outages, screening
from hybridtorch.forecaster.assembly import Assembly
from hybridtorch.forecaster.pool import connected
from hybridtorch.forecaster.series_fit import SeriesFit
from hybridtorch.forecaster.workers import run_jobs, sort_out
from hybridtorch.frames.neighbours import Region
from hybridtorch.frames.runs import check_runs
from hybridtorch.frames.series import (
    FEWEST_POINTS,
    Series,
    check_covariates,
    check_values,
    too_short,
)
from hybridtorch.frames.sites import Sites
from hybridtorch.grouping import grouped
from hybridtorch.models import Model
from hybridtorch.options import Options
from hybridtorch.pipeline.preparation import Preparation
from hybridtorch.storage.legacy.upgrade import is_legacy

_STOP_LENGTH = 24

Cut = tuple[Series, int]
"""A series, and the row before which it is learnt from."""


@dataclass(frozen=True)
class Fitter:
    """Everything that a fit needs besides the data. It can be sent to a worker process.

    `keeps_weights` and `earlier` are those of an `Assembly`, but for all series.
    """

    model: Model
    options: Options
    step: Step
    sites: Sites = field(default_factory=Sites)
    keeps_weights: bool = False
    earlier: Mapping[Any, SeriesFit] = field(default_factory=dict)

    def training_on(self, fits: Mapping[Any, SeriesFit]) -> "Fitter":
        """Return the fitter that goes on from these fits' weights."""
        if any(is_legacy(fit.pipeline) for fit in fits.values()):
            warn("This model is an earlier release's, and cannot train on. It is fitted anew.")
            return replace(self, keeps_weights=False, earlier={})
        return replace(self, earlier={str(name): fit for name, fit in fits.items()})

    def fit(
        self, panel: Sequence[Series], ends: Sequence[int] | None = None
    ) -> list[SeriesFit | HybridTorchError]:
        """Fit each series on its rows before its entry of `ends`; by default on all."""
        known, limits, full, cuts = self._cleaned(panel, ends)
        fits = self._fit_clean(cuts, tested=ends is not None)
        for at, fit in enumerate(fits):
            if isinstance(fit, SeriesFit):  # it keeps its history as measured, to screen it again
                fit = replace(fit, limits=limits[at], full=full[at])
                kept = replace(known[at], neighbour_names=fit.history.neighbour_names)
                fits[at] = replace(fit, history=kept.tail(fit.memory()))
        return fits

    def prepared(self, panel: Sequence[Series]) -> tuple[Assembly, list[SeriesFit], Span]:
        """Return the span from which one model would learn all of these series, and its makings."""
        cuts = self._cleaned(panel, None)[3]
        heads = list(sort_out([s.name for s in panel], self._checked_all(cuts, False))[0].values())
        assembly = self._assembly()
        fits, _, span = assembly.prepared(heads, heads)
        return assembly, fits, span

    def _cleaned(
        self, panel: Sequence[Series], ends: Sequence[int] | None
    ) -> tuple[list[Series], list[screening.Table], list[outages.Full], list[Cut]]:
        """Return the rows that may be known, their limits and capacities, and what is learnt."""
        options = self.options
        known = list(panel)
        if ends is not None:
            known = [s.head(max(n, 0), options.horizon) for s, n in zip(panel, ends, strict=True)]
        for head in known:
            outages.check_available(options, head)
        limits = screening.limits_of(options, known, tested=ends is not None)
        full = [outages.full_of(options, head) for head in known]
        each = zip(panel, limits, full, strict=True)
        clean = (
            screening.cleaned(series, own, options.horizon, most) for series, own, most in each
        )
        with grouped():
            learnt = list(map(partial(outages.without_excluded, options), clean, map(len, known)))
        cuts = list(zip(learnt, ends or map(len, learnt), strict=True))
        return known, limits, full, self._with_neighbours(cuts) if options.neighbours else cuts

    def _assembly(self, name: Any = None) -> Assembly:
        """Return what makes the pipeline of one series, or else the shared one."""
        earlier = self.earlier
        if name is not None:
            earlier = {name: earlier[str(name)]} if str(name) in earlier else {}
        return Assembly(
            self.model, self.options, self.step, self.sites, self.keeps_weights, earlier
        )

    def _fit_clean(self, cuts: list[Cut], tested: bool) -> list[SeriesFit | HybridTorchError]:
        if self.options.pooling == "global":
            return self._together(cuts, tested)
        trainer = self.options.trainer_or_default
        spreads = trainer.device.type == "cpu" and trainer.devices == 1 and not trainer.is_watched
        bare = replace(self, earlier={})  # so that a job carries its own series' fit alone
        jobs = [
            (_label(*cut, tested), partial(bare._alone, self._assembly(cut[0].name), *cut))
            for cut in cuts
        ]
        names, workers = [series.name for series, _ in cuts], self.options.workers if spreads else 0
        with connected(self.options.cluster):
            return run_jobs(jobs, f"Fitting {self.options.alias}", workers, names)

    def _with_neighbours(self, cuts: list[Cut]) -> list[Cut]:
        """Join the neighbours' training rows to each series, so that no test span reaches a fit."""
        heads = [series.head(max(end, 0), self.options.horizon) for series, end in cuts]
        region, shared = Region(heads), self.options.pooling == "global"
        if len(region.series) < 2:
            warn("neighbours=True has no effect on one series. Give a panel of several.")
        known = {name: fit.history.neighbour_names for name, fit in self.earlier.items()}
        known = known or (Preparation.of(self.model).neighbours if self.keeps_weights else {})

        def choose(head: Series) -> Sequence[list[str]]:
            if str(head.name) in known:
                return known[str(head.name)] or ([], [])
            enough = head.count >= FEWEST_POINTS
            return region.choose(head, self.options.validation, self.sites) if enough else ([], [])

        chosen = list(map(choose, track(heads, "Choosing neighbours")))
        if shared:  # one model has the same number of places for each, and "" leaves one empty
            sized: list[Any] = [each or ([], []) for each in known.values()] or chosen
            counts = [max(map(len, each)) for each in zip(*sized, strict=True)]
            chosen = [
                [(x + [""] * n)[:n] for x, n in zip(each, counts, strict=True)] for each in chosen
            ]
        return [
            (region.joined(series, *names) if names[0] else series, end)
            for (series, end), names in zip(cuts, chosen, strict=True)
        ]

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
            warn(
                f"Over 5% of the values lie outside the bounds {lower:g} to {upper:g}. "
                "Check that the capacity or the bounds are in the units of y."
            )
        if options.bands:
            _warn_if_stopped(head.y, options.validation)
        return head

    def _checked_all(self, cuts: list[Cut], tested: bool) -> list[Series | HybridTorchError]:
        checks = [(_label(*cut, tested), partial(self._checked, *cut)) for cut in cuts]
        return run_jobs(checks, "Checking series", 0, [series.name for series, _ in cuts])

    def _alone(self, assembly: Assembly, series: Series, end: int) -> SeriesFit:
        return _fit(assembly, [series], [self._checked(series, end)])[0]

    def _together(self, cuts: list[Cut], shared_past: bool) -> list[SeriesFit | HybridTorchError]:
        heads, assembly = self._checked_all(cuts, shared_past), self._assembly()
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
        results: dict[int, SeriesFit] = {}
        if learnt:
            whole = [cuts[at][0] for at in learnt]
            label = "The shared model" + (
                f", fitted up to {when(first_cutoff)}" if shared_past else ""
            )
            job = (label, partial(_fit, assembly, whole, list(learnt.values())))
            [outcome] = run_jobs([job], f"Fitting {self.options.alias}")
            if isinstance(outcome, HybridTorchError):
                raise outcome
            results = dict(zip(learnt, outcome, strict=True))
            pipeline = outcome[0].pipeline
            known = Preparation.of(pipeline.model)
            for at in good.keys() - learnt.keys():
                results[at] = assembly.fit_for(pipeline, good[at], known, known.static)
        return [results[at] if isinstance(head, Series) else head for at, head in enumerate(heads)]


def _fit(assembly: Assembly, whole: list[Series], heads: list[Series]) -> list[SeriesFit]:
    try:
        return assembly.fit(whole, heads)
    except TooShortError as error:
        longest = max(range(len(heads)), key=lambda at: len(heads[at]))
        series, head = whole[longest], heads[longest]
        needed = head.count + error.missing
        raise too_short(series.name, head.count, needed, _task(series, len(head))) from None


def _label(series: Series, end: int, tested: bool) -> str:
    fitted = f", fitted up to {when(series.ds[end - 1])}" if tested and end > 0 else ""
    return f"Series {str(series.name)!r}{fitted}"


def _warn_if_stopped(y: np.ndarray, validation: float) -> None:
    """Warn if the span that calibrates the bands is far more often flat than the rest."""
    runs = np.cumsum(np.append(True, y[1:] != y[:-1]))
    flat = np.bincount(runs)[runs] >= _STOP_LENGTH
    before, held_out = np.split(flat, [int(len(y) * (1 - validation))])
    if len(before) and held_out.mean() > before.mean() + 0.2:
        warn(
            f"The series is flat for {held_out.mean():.0%} of its validation span, so its bands "
            "will be too narrow once it moves again. If that is an outage, blank those values."
        )


def _warn_if_starved(heads: list[Series], learnt: list[Series]) -> None:
    share = sum(head.count for head in learnt) / sum(head.count for head in heads)
    if share < 0.5:
        first = min(heads, key=lambda head: head.ds[-1])
        warn(
            f"The shared model learns from {share:.0%} of the training points, as it may see "
            f"nothing after {when(first.ds[-1])}, where the test span of series "
            f"{str(first.name)!r} starts. Backtest series that end at about the same time."
        )


def _task(series: Series, end: int) -> str:
    return "to be fitted" if end >= len(series) else "before the test span"
