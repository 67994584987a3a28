"""Training the networks of a `Direct` model on its examples."""

import math

import torch
from torch import Tensor, nn

from hybridtorch.core.random import generator
from hybridtorch.core.span import Span
from hybridtorch.layers.quantile_head import PROBABILITIES
from hybridtorch.models.direct.examples import Examples
from hybridtorch.training.rows import Draws, Folds, Noise, RowBatch, train_on_rows
from hybridtorch.training.task import PlainTask, Recipe

_EPOCHS = 8
_PAST_THE_BOUND = 0.3


def train_networks(network: nn.Module, examples: Examples, span: Span, warm: bool) -> float:
    """Train on standardised examples. Return the share of the forecasts that held-out rows bear out."""
    origin, target, outcome, weight, censored, site, time = examples
    members, leads = getattr(network, "members", 1), min(target.shape[1], KNOB("K", 4))
    age = (time.max() - time) / (time.max() - time.min()).clamp(min=1)
    recency = (-age * (KNOB("wrec", 2.0) if warm else KNOB("rec", 0.0))).exp()
    folds = Folds(time, members, KNOB("fold", 0.1), site, recency)
    sites = min(len(span.y), KNOB("G", 8))
    size = span.trainer.batch_size or min(KNOB("B", 256) // leads, math.ceil(len(origin) / 4))
    jitter, levels = (
        Noise(KNOB("noise", 0.2) if leads > 1 else KNOB("cnoise", 0.2)),
        outcome.new_tensor(PROBABILITIES),
    )
    beyond = outcome + KNOB("push", _PAST_THE_BOUND) * censored

    def batch(rows: Tensor, learns: bool) -> RowBatch:
        shape = (*rows.shape, leads)
        groups = torch.randint(target.shape[1], shape, generator=generator(), device="cpu")
        cells = (rows[..., None] * target.shape[1] + groups.to(rows.device)).flatten()
        x = origin.index_select(0, rows.flatten()).unflatten(0, rows.shape)
        own = target.flatten(0, 1).index_select(0, cells).unflatten(0, shape)
        y, importance, pushed = (
            each.flatten()[cells].view(shape) for each in (outcome, weight, beyond)
        )
        whose = site[rows[..., 0]]
        if (
            learns and sites > 1
        ):  # at times a site must do with the fleet's network, as a new one will
            alone = torch.rand(whose.shape, generator=generator(), device="cpu") < KNOB(
                "sdrop", 0.05
            )
            whose = whose.masked_fill(alone.to(whose.device), -1)
        inputs = (jitter(x), jitter(own), whose) if learns else (x, own, whose)
        return RowBatch(inputs, y, importance, span.gradient_loss, levels, pushed)

    count = min(len(origin) // 8 + 1, KNOB("V", 3000) // leads)
    groups = min(8 * sites - 7, count)
    held_out = [batch(folds.draw(groups, count // groups, True), False)] * folds.validates
    steps = min(max(KNOB("sf", 4.0) * len(origin) ** 0.5, 24), KNOB("smax", 1500)) * (
        KNOB("wshare", 0.2) if warm else 1
    )
    batches = Draws(
        lambda: batch(folds.draw(sites, math.ceil(size / sites)), True),
        round(steps / (2 if warm else _EPOCHS)),
    )
    rate = KNOB("lr", 0.01) * (KNOB("wlr", 0.3) if warm else 1)
    recipe = Recipe(2 if warm else _EPOCHS, rate, KNOB("wd", 0.1), one_cycle=True)
    train_on_rows(network, batches, held_out * KNOB("val", 1), recipe, span.trainer, "network")
    if not held_out or not isinstance(span.gradient_loss, str):
        return 1.0
    with torch.no_grad():
        [judged] = held_out
        forecasts = judged.outputs_of(PlainTask(network.float()))[..., 0]
    slope = (judged.importance * forecasts * judged.target).sum() / (
        judged.importance * forecasts.square()
    ).sum()
    # The mean of the networks is less noisy than the single ones that are judged.
    return float((KNOB("gain", 1.3) * slope).nan_to_num().clamp(0, 1))
