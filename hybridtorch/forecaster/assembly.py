"""Putting a pipeline together for some series, and bringing its model to fit them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import torch

from hybridtorch.core.inputs import Layout
from hybridtorch.core.span import Span
from hybridtorch.data import Step
from hybridtorch.data.messages import when
from hybridtorch.errors import ConfigError, DataError, warn
from hybridtorch.forecaster.series_fit import SeriesFit, batch, units_of
from hybridtorch.frames import Series
from hybridtorch.frames.sites import Sites
from hybridtorch.models import Model
from hybridtorch.options import Options
from hybridtorch.pipeline.blocks import Blocks
from hybridtorch.pipeline.blocks.neighbours import NeighbourValues
from hybridtorch.pipeline.blocks.runs import RunsInForce
from hybridtorch.pipeline.calendar import Calendar
from hybridtorch.pipeline.fitting import calibrate_pipeline, fit_pipeline, prepare, refit_pipeline
from hybridtorch.pipeline.pipeline import Pipeline
from hybridtorch.pipeline.preparation import CARRIED, SHAPING, Preparation
from hybridtorch.pipeline.raw import Raw
from hybridtorch.pipeline.validation import BY_ORIGIN, Errors
from hybridtorch.storage.legacy.upgrade import upgraded

_OF_CALENDAR = ("kind", "seconds", "anchor", "periods", "found")
_OF_PIPELINE = ("keeps_zero", "by_capacity", "fill_period")


@dataclass(frozen=True)
class Assembly:
    """What one pipeline is made from.

    Attributes:
        keeps_weights: whether the model comes trained, so that only its surroundings are learnt.
        earlier: the fits, all of one pipeline, that it trains on from.
    """

    model: Model
    options: Options
    step: Step
    sites: Sites = field(default_factory=Sites)
    keeps_weights: bool = False
    earlier: Mapping[Any, SeriesFit] = field(default_factory=dict)

    def known(self) -> Preparation | None:
        """Return how the inputs must be prepared, if the model has weights that expect it."""
        if self.earlier:
            fits = list(self.earlier.values())
            return self.preparation(fits, Preparation.of(fits[0].pipeline.model).static)
        return Preparation.of(self.model) if self.keeps_weights else None

    def preparation(self, fits: Sequence[SeriesFit], static: Sequence[str]) -> Preparation:
        """Return how the inputs of these fits are prepared."""
        pipeline, options = fits[0].pipeline, self.options
        calendar = {name: getattr(pipeline.calendar, name) for name in _OF_CALENDAR}
        named = {str(fit.history.name): fit for fit in fits}
        by_site = {fit.site: name for name, fit in named.items() if fit.site >= 0}
        values = {name: getattr(options, name) for name in (*SHAPING, *CARRIED)}
        return Preparation(
            {name: value for name, value in values.items() if not callable(value)},
            calendar | {"frequencies": pipeline.calendar.frequencies.tolist()},
            {name: getattr(pipeline, name) for name in _OF_PIPELINE},
            str(self.step),
            [by_site.get(place, "") for place in range(max(by_site, default=0) + 1)],
            list(static),
            {name: list(fit.units[:2]) for name, fit in named.items()},
            {name: fit.history.neighbour_names for name, fit in named.items()},
            max(fit.history.seconds(-1) for fit in fits),
        )

    def prepared(
        self, whole: Sequence[Series], heads: Sequence[Series]
    ) -> tuple[list[SeriesFit], Raw, Span]:
        """Return the fits of a pipeline whose model is yet to learn, and the data for it."""
        options, known = self.options, self.known()
        pipeline, device = self._pipeline(heads[0], known), options.trainer_or_default.device
        names = [str(head.name) for head in heads]
        shared = options.pooling == "global"
        places = list(dict.fromkeys([*(known.sites if known and shared else []), *names]))
        static = known.static if known else self.sites.names * (shared and len(heads) > 1)
        site_of = {name: place for place, name in enumerate(places)}
        fits = [
            replace(self.fit_for(pipeline, head, known, static), site=site_of[name])
            for name, head in zip(names, heads, strict=True)
        ]
        seen = whole if options.protocol == "lookahead" else heads
        raw = batch([replace(fit, history=s) for fit, s in zip(fits, seen, strict=True)], device)
        ends = torch.tensor([len(head) for head in heads], device=device)
        learn_from = torch.arange(raw.y.shape[1], device=device) < ends[:, None]
        layout = Layout(sites=tuple(places), static=tuple(static))
        span = prepare(pipeline, raw, options, learn_from, layout, known)
        if known and not self.earlier:  # weights that are kept have no part for a new site
            fits = [
                fit if fit.site < max(len(known.sites), 1) else replace(fit, site=-1)
                for fit in fits
            ]
            span.whole.context.site.copy_(torch.tensor([fit.site for fit in fits], device=device))
        return fits, raw, span

    def fit_for(
        self, pipeline: Pipeline, series: Series, known: Preparation | None, static: Sequence[str]
    ) -> SeriesFit:
        """Return a series' fit under a pipeline that has no part of its own for it."""
        units = units_of(self.options, series, pipeline)
        if known and (
            scale := known.scales.get(str(series.name), None if known.calendar else [0, 1])
        ):
            units = units._replace(centre=float(scale[0]), spread=float(scale[1]))
        return SeriesFit(
            pipeline, units, series, site=-1, static=self.sites.facts(series.name, static)
        )

    def fit(self, whole: Sequence[Series], heads: Sequence[Series]) -> list[SeriesFit]:
        """Return the fits of these series, which learn from their `heads` and share a pipeline."""
        fits, raw, span = self.prepared(whole, heads)
        pipeline, options = fits[0].pipeline, self.options
        if self.earlier:
            refit_pipeline(pipeline, next(iter(self.earlier.values())).pipeline, span, options)
            before = {str(name): fit for name, fit in self.earlier.items()}
            scores = [_scores_of(before.get(str(head.name))) for head in heads]
        else:
            learn = calibrate_pipeline if self.keeps_weights else fit_pipeline
            errors = learn(pipeline, raw, span, options)
            scores = [_validated(errors, at, head) for at, head in enumerate(heads)]
        if self.keeps_weights and not self.earlier:
            _warn_if_learnt(Preparation.of(self.model), heads, span, options)
        else:
            self.preparation(fits, span.layout.static).note_on(pipeline.model)
        return [replace(fit, **own) for fit, own in zip(fits, scores, strict=True)]

    def _pipeline(self, first: Series, known: Preparation | None) -> Pipeline:
        options = self.options
        model = next(iter(self.earlier.values())).pipeline.model if self.earlier else self.model
        model = model if known else upgraded(model)
        calendar = Calendar(
            self.step.kind, self.step.seconds or self.step.count, _anchor(first, self.step)
        )
        circular = (
            [x in options.circular for x in names] for names in (options.past, options.future)
        )
        pipeline, needs = Pipeline(model, options.horizon, calendar, *circular), model.needs()
        pipeline.blocks = self._blocks(first, model)
        if known is None:
            # Weather carries over best between shares of capacity or, without one, centred series.
            informed = bool(options.future or options.runs or options.neighbours)
            pipeline.by_capacity = bool(
                informed and options.pooling == "global" and options.capacity and not options.bounds
            )
            pipeline.keeps_zero = needs.keeps_zero or pipeline.by_capacity
            return pipeline
        if known.step not in ("", str(self.step)):
            raise DataError(
                f"The model was trained on steps of {known.step}, and this data has steps of "
                f"{self.step}. Resample the data, or fit the model anew."
            )
        if needs.context is None and pipeline.blocks is not None and not self.earlier:
            raise ConfigError(
                f"{type(model).__name__} reads neither weather runs nor neighbours. Put it inside "
                "ht.models.Weather or ht.models.Neighbours before you train it."
            )
        vars(pipeline).update(known.pipeline)
        for name, value in known.calendar.items():
            tensor = (
                torch.tensor(value, dtype=torch.float64, device=options.trainer_or_default.device)
                if name == "frequencies"
                else None
            )
            setattr(calendar, name, value if tensor is None else tensor)
        return pipeline

    def _blocks(self, series: Series, model: Model) -> Blocks | None:
        options, names = self.options, series.neighbour_names
        if names and options.pooling == "global":
            names = [[f"neighbour {rank + 1}" for rank in range(len(each))] for each in names]
        sites = names[1] if names else []
        runs = options.runs and RunsInForce(options.runs, options.circular, sites, options.horizon)
        inline = any(getattr(part, "takes_blocks", False) for part in model.modules())
        if runs or names or (options.future and inline):
            return Blocks(runs or None, NeighbourValues(*names) if names else None)
        return None


def _scores_of(fit: SeriesFit | None) -> dict[str, Any]:
    return {name: getattr(fit, name, None) for name in ("validation", "by_lead", "by_origin")}


def _warn_if_learnt(
    known: Preparation, heads: Sequence[Series], span: Span, options: Options
) -> None:
    firsts = span.held_out()[..., 0].long().argmax(1).tolist()
    head, row = min(
        zip(heads, firsts, strict=True), key=lambda x: x[0].seconds(min(x[1], len(x[0]) - 1))
    )
    row = min(row + 1, len(head) - 1)
    same = known.scales.keys() & {str(each.name) for each in heads}
    if same and head.seconds(row) <= known.until:
        warn(
            f"The model has learnt from rows after {when(head.ds[row])}, where the span that "
            "calibrates and scores it starts. So its bands are too narrow and its scores too good. "
            "Give data that goes on further, or train it without that end."
        )


def _validated(errors: Errors | None, at: int, series: Series) -> dict[str, Any]:
    """Return the fields of `SeriesFit` that tell of a series' validation."""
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
