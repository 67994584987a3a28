"""Scoring a model on the span that it was not fitted on, and calibrating quantiles there."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from hybridtorch.core.random import seeded
from hybridtorch.core.rows import spread_out
from hybridtorch.core.span import Span
from hybridtorch.evaluation.metrics import crps, pinball
from hybridtorch.models import Model
from hybridtorch.models.base import origin_limit, span_outputs
from hybridtorch.models.quantiles.cases import Cases, among
from hybridtorch.models.quantiles.errors import ErrorQuantiles
from hybridtorch.options import Options
from hybridtorch.pipeline.pipeline import Pipeline
from hybridtorch.pipeline.quantiles import Calibrator
from hybridtorch.pipeline.quantiles.tracker import Tracker
from hybridtorch.pipeline.raw import Raw

# For each use: how many errors are enough, and how many origins it takes even so.
_TO_SCORE, _TO_CALIBRATE, _TO_LEARN = (300_000, 200), (20_000, 120), (36_000, 240)
_OVERFITTED = 0.75
_MOST_IDLE = 0.03


BY_ORIGIN = ["count", "absolute", "squared", "sampled", "pinball", "crps"]


class Errors(NamedTuple):
    """Sums over the validation errors of each series. A long span is sampled.

    Attributes:
        rows: [R], the origins.
        by_origin: [B, R, 6], the sums of 1, |e| and e², and those of 1, the deciles' pinball loss
            and the CRPS, as `BY_ORIGIN` names them.
        by_lead: [B, H, 4], the sums of 1, |e|, e² and persistence's e².
    """

    rows: Tensor
    by_origin: Tensor
    by_lead: Tensor


@torch.no_grad()
def validate(
    pipeline: Pipeline,
    trial: Model,
    raw: Raw,
    span: Span,
    options: Options,
    only_held_out: bool = False,
) -> Errors | None:
    """Score `trial`, which was fitted without the validation share, and fit the quantile layer."""
    held_out, limit = span.held_out(), origin_limit(trial)
    usable, has_target = span.usable(trial.warmup), span.origins(trial.warmup)
    own = list(trial.probabilities) if options.bands else []
    if len(own) < 2 or own != list(pipeline.model.probabilities):
        own = []
    learns_errors = options.bands and not (own or limit or only_held_out)
    to_score = _sample(has_target & held_out[..., 0], span.horizon, _TO_SCORE, limit)
    to_learn = _sample(has_target, span.horizon, _TO_LEARN) if learns_errors else to_score
    rows = torch.cat([to_score, to_learn]).unique()
    if len(to_score) == 0:
        pipeline.no_bands = "the validation span has no observed targets to calibrate them on"
        return None

    cases = pipeline.cases(raw, span.future, rows, span_outputs(trial, span, rows))
    cases = cases._replace(known=span.observed)
    actual = span.target[:, rows] * raw.units[:, 1:2, None] + raw.units[:, :1, None]
    known, later = span.mask_at(rows, trial.warmup), held_out[:, rows]
    # A target was learnt if it lies no later than the first origin that is held out.
    first = held_out[..., 0].long().argmax(1)[:, None, None]
    steps = torch.arange(1, span.horizon + 1, device=rows.device)
    scored, learnt = known & later, known & (rows[:, None] + steps <= first) & learns_errors
    errors = torch.where(scored | learnt, actual - cases.forecasts, 0)
    counted = scored & torch.isin(rows, to_score)[:, None]
    size = torch.where(counted, errors.abs(), 0)
    naive = (
        torch.where(counted, span.target[:, rows] - span.y[:, rows, None], 0)
        * raw.units[:, 1:2, None]
    )
    terms = torch.stack([counted.to(size), size, size.square(), naive.square()], -1)
    sums = Errors(rows, functional.pad(terms[..., :3].sum(2), [0, 3]), terms.sum(1))
    if options.bands and not errors.isfinite().all():
        pipeline.no_bands = "the model gave no finite errors to calibrate them on"
    if not (options.bands and errors.isfinite().all()):
        return sums

    places = _sample(counted.any(2), span.horizon, _TO_CALIBRATE)
    held, mask = among(cases, places), scored[:, places]
    with seeded(options.seed, pipeline.past, span.y.device):
        source: list[float] | ErrorQuantiles = own
        optimism = 1.0
        if own:
            if not held.own[mask].isfinite().all():
                pipeline.no_bands = "the model's own quantiles are not finite"
                return sums
        else:
            if learns_errors:
                optimism = _optimism(pipeline, raw, span, held, actual[:, places], mask)
            weight, chosen = scored.to(actual), places
            if learns_errors and optimism > _OVERFITTED:
                weight, chosen = weight + optimism * learnt, torch.searchsorted(rows, to_learn)
            source = ErrorQuantiles(
                among(cases, chosen), actual[:, chosen], weight[:, chosen], span
            )
        count = int(span.target_counts(usable & held_out[..., 0]).min())
        layer = Calibrator(source, min(count, int(mask.sum())), _idle(raw, span, options))
        layer.calibrate(held, actual[:, places], mask)
    pipeline.calibrator, pipeline.no_bands = layer, ""
    if layer.idle:
        pipeline.notes.append(
            f"Idle power is below zero, so bands and quantiles reach {-layer.idle:.2%} of the "
            "capacity. Give bounds to keep them above zero."
        )
    sums.by_origin[:, places, 3:] = _quantile_sums(layer, held, actual[:, places], mask)
    # A model's own quantiles answer for its latest errors, and a costly one cannot be asked again.
    if not (own or limit):
        layer.tracker = Tracker(cases, pipeline.model.warmup, optimism).to(span.y.device)
    return sums


def _sample(origins: Tensor, horizon: int, enough: tuple[int, int], limit: int = 0) -> Tensor:
    """Return rising rows from all over the `origins` [B, T]. `limit` counts every series' own."""
    series = len(origins)
    most = math.ceil(max(enough[0] / horizon, enough[1]) / series)
    # However many series there are, they should be seen at several times.
    most = max(limit // series, 1) if limit else max(most, 12)
    return spread_out(origins.any(0), most)


def _optimism(
    pipeline: Pipeline, raw: Raw, span: Span, held: Cases, actual: Tensor, mask: Tensor
) -> float:
    """Return the size of the errors on targets that a fit has seen, over that on new ones."""
    seen = pipeline.restore(span_outputs(pipeline.model, span, held.rows[0])[..., 0], raw)
    sizes = [
        ((actual - x).abs() / raw.units[:, 1:2, None])[mask].sum() for x in (seen, held.forecasts)
    ]
    return float((sizes[0] / sizes[1]).nan_to_num(1.0).clamp(max=1))


def _idle(raw: Raw, span: Span, options: Options) -> float:
    """Return the share of its capacity that an idle plant draws, if it often does."""
    if options.capacity is None or options.bounds or options.transform:
        return 0.0
    shares = (raw.y / raw.units[:, 3:])[span.observed]
    draws = -shares[(shares < 0) & (shares >= -_MOST_IDLE)]
    return float(draws.max()) if len(draws) > 0.01 * len(shares) else 0.0


def _quantile_sums(layer: Calibrator, held: Cases, actual: Tensor, mask: Tensor) -> Tensor:
    twentieths = [k / 20 for k in range(1, 20)]
    places = layer.origins_for(held.rows)[1]
    quantiles, at = layer(held, twentieths, places), actual.new_tensor(twentieths)
    deciles = pinball(quantiles[..., 1::2], actual, at[1::2]).mean(-1)
    scores = torch.stack([torch.ones_like(actual), deciles, crps(quantiles, actual, at)], -1)
    return torch.where(mask[..., None], scores, 0).sum(2)
