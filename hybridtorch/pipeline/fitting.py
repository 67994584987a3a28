"""Fitting a pipeline: the calendar, the model, fine-tuning and bands."""

from copy import deepcopy
from dataclasses import replace

from torch import Tensor

from hybridtorch.core.random import seeded
from hybridtorch.core.span import Span, TooShortError
from hybridtorch.models import ARIMA, Model
from hybridtorch.models.weather import informed
from hybridtorch.options import Options
from hybridtorch.pipeline.gaps import period_to_fill_by
from hybridtorch.pipeline.pipeline import Pipeline, Raw
from hybridtorch.pipeline.validation import Errors, validate


def fit_pipeline(
    pipeline: Pipeline, raw: Raw, options: Options, learn_from: Tensor | None = None
) -> Errors | None:
    """Fit in place, and return the validation errors, if anything was held out.

    `learn_from` [B, T] narrows the points that count as observed. Bands cost one more fit, on
    all but the validation share.
    """
    span = _span(pipeline, raw, options, learn_from)
    template, trial, tuned = pipeline.model, None, False
    if pipeline.blocks is not None and not template.takes_blocks:
        template = informed(template, span)
    pipeline.no_bands = "it was fitted with bands=False"
    if options.bands or options.finetune:
        head = span.split()[0]
        try:
            pipeline.model = trial = _fitted(template, head, options.seed)
        except TooShortError as error:
            needed = error.before_split(span)
            if options.finetune:
                raise needed from None
            pipeline.no_bands = (
                f"calibrating them takes at least {needed.length + needed.missing} observed "
                f"points, and there were {needed.length}"
            )
        else:
            if options.finetune:
                with seeded(options.seed, trial, span.y.device):
                    outcome = options.finetune.run(pipeline.model, span)
                pipeline.notes.append(str(outcome))
                tuned = outcome.kept
    if not tuned:
        pipeline.model = _fitted(template, span, options.seed)
    sums = None if trial is None else validate(pipeline, trial, raw, span, options)
    pipeline.eval()
    return sums


def _span(pipeline: Pipeline, raw: Raw, options: Options, learn_from: Tensor | None) -> Span:
    observed = raw.y.isfinite() if learn_from is None else raw.y.isfinite() & learn_from
    offsets = _offsets(pipeline, raw)
    span = Span.of(pipeline.standardise(raw), pipeline.horizon, observed=observed, offsets=offsets)
    pipeline.past.fit(raw.past)
    pipeline.future.fit(raw.future)
    model = pipeline.model
    weather = pipeline.blocks is not None and bool(options.future or options.runs)
    wanted = model.wants_calendar or (weather and not model.takes_blocks)
    pipeline.calendar.fit(span, raw.start, wanted, options.cycles, weather)
    if wanted or options.cycles:
        pipeline.notes.append(f"Calendar cycles: {pipeline.calendar.describe()}.")
    past_names, future_names = (
        pipeline.past.named(options.past),
        pipeline.future.named(options.future),
    )
    span = replace(span, past_names=past_names, future_names=future_names)
    if pipeline.blocks is not None:
        pipeline.blocks.fit(pipeline.standardise(raw), raw.around or {})
        span = pipeline.blocks.described(span)
    # Other models, the baselines among them, may know nothing of cycles.
    if model.wants_calendar or any(isinstance(part, ARIMA) for part in model.modules()):
        pipeline.fill_period = period_to_fill_by(
            pipeline.standardise(raw), pipeline.calendar.periods
        )
    y, past, future = pipeline.inputs(raw)
    return replace(
        span,
        y=y,
        past=past,
        future=future,
        cycles=tuple(pipeline.calendar.periods),
        frequencies=tuple(pipeline.calendar.frequencies.tolist()),
        loss=options.loss,
        validation=options.validation,
        trainer=options.trainer_or_default,
    )


def _offsets(pipeline: Pipeline, raw: Raw) -> tuple[int, ...]:
    """Return where the series start on their shared clock, unless each just counts its own rows."""
    offsets = tuple((raw.start - raw.start.min()).round().long().tolist())
    counted = pipeline.calendar.kind == "integer" and not any(offsets)
    return () if counted or len(offsets) == 1 else offsets


def _fitted(template: Model, span: Span, seed: int) -> Model:
    model = deepcopy(template).to(span.y)
    with seeded(seed, model, span.y.device):
        model.fit(span)
    return model.to(span.y).eval()
