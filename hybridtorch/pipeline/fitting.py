"""Fitting a pipeline: the calendar, the model, fine-tuning and bands."""

from copy import deepcopy
from dataclasses import replace

import torch
from torch import Tensor, nn

from hybridtorch.core.inputs import Layout
from hybridtorch.core.random import seeded
from hybridtorch.core.span import Span, TooShortError
from hybridtorch.errors import FitError, warn
from hybridtorch.models import ARIMA, Model
from hybridtorch.models.base import fit_model
from hybridtorch.models.containers.informed import informed
from hybridtorch.options import Options
from hybridtorch.pipeline.gaps import period_to_fill_by
from hybridtorch.pipeline.pipeline import Pipeline
from hybridtorch.pipeline.preparation import Preparation
from hybridtorch.pipeline.raw import Raw
from hybridtorch.pipeline.validation import Errors, validate

_WITHOUT_BANDS = "it was fitted with bands=False"


def fit_pipeline(pipeline: Pipeline, raw: Raw, span: Span, options: Options) -> Errors | None:
    """Fit in place, and return the validation errors, if anything was held out.

    Bands cost one more fit, on all but the validation share.
    """
    template, trial, tuned = pipeline.model, None, False
    if pipeline.blocks is not None and template.needs().context is None:
        template = informed(template, span)
    pipeline.no_bands = _WITHOUT_BANDS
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
                    outcome = options.finetune.run(
                        trial, span.inlined() if trial.takes_blocks else span
                    )
                pipeline.notes.append(str(outcome))
                tuned = outcome.kept
    if not tuned:
        pipeline.model = _fitted(template, span, options.seed)
    if isinstance(span.objective, nn.Module) and not any(
        x.requires_grad for x in pipeline.parameters()
    ):
        warn(
            f"Nothing in the model learns by gradients, so {type(span.objective).__name__} is not "
            'used, and the squared error stands in. Add a network, or use loss="mae" or "huber".'
        )
    return None if trial is None else validate(pipeline.eval(), trial, raw, span, options)


def calibrate_pipeline(pipeline: Pipeline, raw: Raw, span: Span, options: Options) -> Errors | None:
    """Keep the weights of the pipeline's model, and learn what follows it from the held-out end."""
    model = pipeline.model = deepcopy(pipeline.model).to(span.y).eval()
    span.require(1, model.warmup)
    try:
        with torch.no_grad():
            rows = torch.tensor([model.warmup], device=span.y.device)
            model.outputs_at(next(span.batches(1))[1], rows, span.horizon)
    except (AttributeError, IndexError, RuntimeError) as error:
        raise FitError(
            f"The model cannot forecast from this data ({error}). calibrate takes a model that has "
            "been trained, with the horizon and covariates of its training. To train it, use fit."
        ) from error
    pipeline.no_bands = _WITHOUT_BANDS
    return validate(pipeline.eval(), model, raw, span, options, only_held_out=True)


def refit_pipeline(pipeline: Pipeline, earlier: Pipeline, span: Span, options: Options) -> None:
    """Train an earlier pipeline's model on from its weights, and keep its calibration."""
    pipeline.model = _fitted(earlier.model, span, options.seed, warm=True)
    pipeline.calibrator, pipeline.no_bands = deepcopy(earlier.calibrator), earlier.no_bands
    pipeline.notes = list(earlier.notes)
    pipeline.eval()


def prepare(
    pipeline: Pipeline,
    raw: Raw,
    options: Options,
    learn_from: Tensor,
    names: Layout,
    known: Preparation | None,
) -> Span:
    """Fit all that stands before the model, and return the span that the model learns from.

    Args:
        learn_from: [B, T], narrows the points that count as observed.
        names: those of the sites and of their static facts.
        known: what a trained model's inputs were, which they must be again.
    """
    y, needs = pipeline.standardise(raw), pipeline.model.needs()
    observed, offsets = raw.y.isfinite() & learn_from, _offsets(pipeline, raw)
    span = Span.of(y, pipeline.horizon, observed=observed, offsets=offsets)
    pipeline.past.fit(raw.past)
    pipeline.future.fit(raw.future)
    weather = bool(options.runs or (options.future and (needs.context or pipeline.blocks)))
    wanted = needs.calendar or (pipeline.blocks is not None and needs.context is None and weather)
    if known is None or not known.calendar:
        pipeline.calendar.fit(span, raw.start, wanted and not known, options.cycles, weather)
    if wanted or options.cycles:
        pipeline.notes.append(f"Calendar cycles: {pipeline.calendar.describe()}.")
    if pipeline.blocks is not None:
        pipeline.blocks.fit(y, raw.around, len(names.sites))
        names = replace(pipeline.blocks.layout(), sites=names.sites, static=names.static)
    # Other models, the baselines among them, may know nothing of cycles.
    cyclic = needs.calendar or any(isinstance(part, ARIMA) for part in pipeline.model.modules())
    if cyclic and known is None:
        pipeline.fill_period = period_to_fill_by(y, pipeline.calendar.periods)
    y, past, future, context = pipeline.inputs(raw)
    return replace(
        span,
        y=y,
        past=past,
        future=future,
        context=context,
        layout=names,
        past_names=pipeline.past.named(options.past),
        future_names=pipeline.future.named(options.future),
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


def _fitted(template: Model, span: Span, seed: int, warm: bool = False) -> Model:
    model = deepcopy(template).to(span.y)
    with seeded(seed, model, span.y.device), torch.enable_grad():
        fit_model(model, span, warm)
    return model.to(span.y).eval()
