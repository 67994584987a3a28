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
from hybridtorch.models.base import origin_limit
from hybridtorch.options import Options
from hybridtorch.pipeline.pipeline import Pipeline, Raw
from hybridtorch.pipeline.quantiles import Cases, Quantiles
from hybridtorch.pipeline.quantiles.cases import among
from hybridtorch.pipeline.quantiles.network import ErrorNetwork
from hybridtorch.pipeline.quantiles.tracker import Tracker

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
    pipeline: Pipeline, trial: Model, raw: Raw, span: Span, options: Options
) -> Errors | None:
    """Score `trial`, which was fitted without the validation share, and fit the quantile layer."""
    (head, held_out), limit = span.split(), origin_limit(trial)
    scored = span.mask(trial.warmup) & held_out
    learnt = torch.zeros_like(scored)
    own = list(trial.probabilities) if options.bands else []
    if len(own) < 2 or own != list(pipeline.model.probabilities):
        own = []
    if options.bands and not own and not limit:
        learnt[:, : head.y.shape[1]] = head.mask(trial.warmup)
    to_score = _sample(scored, _TO_SCORE, limit)
    to_learn = (
        to_score if limit or own or not options.bands else _sample(scored | learnt, _TO_LEARN)
    )
    rows = torch.cat([to_score, to_learn]).unique()
    if len(to_score) == 0:
        pipeline.no_bands = "the validation span has no observed targets to calibrate them on"
        return None

    cases = pipeline.cases(raw, span.future, rows, trial.forecast_at(*span.inputs, rows))
    cases = cases._replace(known=span.observed)
    actual = span.target[:, rows] * raw.units[:, 1:2, None] + raw.units[:, :1, None]
    scored, learnt = scored[:, rows], learnt[:, rows]
    errors = torch.where(scored | learnt, actual - cases.forecasts, 0)
    counted = scored & torch.isin(rows, to_score)[:, None]
    size = torch.where(counted, errors.abs(), 0)
    naive = (
        torch.where(counted, (span.target - span.y[..., None])[:, rows], 0)
        * raw.units[:, 1:2, None]
    )
    terms = torch.stack([counted.to(size), size, size.square(), naive.square()], -1)
    sums = Errors(rows, functional.pad(terms[..., :3].sum(2), [0, 3]), terms.sum(1))
    if options.bands and not errors.isfinite().all():
        pipeline.no_bands = "the model gave no finite errors to calibrate them on"
    if not (options.bands and errors.isfinite().all()):
        return sums

    places = _sample(counted, _TO_CALIBRATE)
    held, mask = among(cases, places), scored[:, places]
    with seeded(options.seed, pipeline.past, span.y.device):
        source: list[float] | ErrorNetwork = own
        flattery = 1.0
        if own:
            quantiles = trial.quantiles_at(*span.inputs, rows[places])
            held = held._replace(own=pipeline.unscaled(quantiles, raw))
            if not held.own[mask].isfinite().all():
                pipeline.no_bands = "the model's own quantiles are not finite"
                return sums
        else:
            if not limit:
                flattery = _flattery(pipeline, raw, span, held, actual[:, places], mask)
            weight, chosen = scored.to(actual), places
            if flattery > _OVERFITTED:
                weight, chosen = weight + flattery * learnt, torch.searchsorted(rows, to_learn)
            source = ErrorNetwork(among(cases, chosen), actual[:, chosen], weight[:, chosen], span)
        count = int((span.mask(trial.warmup) & held_out).sum((0, 1)).min())
        layer = Quantiles(source, min(count, int(mask.sum())), _idle(raw, span, options))
        layer.calibrate(held, actual[:, places], mask)
    pipeline.quantiles, pipeline.no_bands = layer, ""
    if layer.idle:
        pipeline.notes.append(
            f"Idle power is below zero, so bands and quantiles reach {-layer.idle:.2%} of the "
            "capacity. Give bounds to keep them above zero."
        )
    sums.by_origin[:, places, 3:] = _quantile_sums(layer, held, actual[:, places], mask)
    # A model's own quantiles answer for its latest errors, and a costly one cannot be asked again.
    if not (own or limit):
        layer.tracker = Tracker(cases, pipeline.model.warmup, flattery).to(span.y.device)
    return sums


def _sample(mask: Tensor, enough: tuple[int, int], limit: int = 0) -> Tensor:
    """Return rising rows from all over a mask [B, T, H]. `limit` counts every series' origins."""
    series, _, horizon = mask.shape
    most = math.ceil(max(enough[0] / horizon, enough[1]) / series)
    # However many series there are, they should be seen at several times.
    most = max(limit // series, 1) if limit else max(most, 12)
    return spread_out(mask.any(2).any(0), most)


def _flattery(
    pipeline: Pipeline, raw: Raw, span: Span, held: Cases, actual: Tensor, mask: Tensor
) -> float:
    """Return the size of the errors on targets that a fit has seen, over that on new ones."""
    seen = pipeline.restore(pipeline.model.forecast_at(*span.inputs, held.rows[0]), raw)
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


def _quantile_sums(layer: Quantiles, held: Cases, actual: Tensor, mask: Tensor) -> Tensor:
    twentieths = [k / 20 for k in range(1, 20)]
    places = layer.origins_for(held.rows)[1]
    quantiles, at = layer(held, twentieths, places), actual.new_tensor(twentieths)
    deciles = pinball(quantiles[..., 1::2], actual, at[1::2]).mean(-1)
    scores = torch.stack([torch.ones_like(actual), deciles, crps(quantiles, actual, at)], -1)
    return torch.where(mask[..., None], scores, 0).sum(2)
