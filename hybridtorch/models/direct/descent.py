"""Training the networks of a `Direct` model on its examples."""

import math

import torch
from torch import Tensor

from hybridtorch.core.random import generator
from hybridtorch.core.span import Span
from hybridtorch.layers import NetworkEnsemble
from hybridtorch.layers.quantile_head import PROBABILITIES
from hybridtorch.models.direct.examples import Examples
from hybridtorch.training.rows import Draws, Folds, Noise, RowBatch, train_on_rows
from hybridtorch.training.task import Recipe

_TARGETS_A_BATCH, _LEADS_AN_ORIGIN, _SITES_A_BATCH = 256, 4, 32
_HELD_OUT_SHARE, _HELD_OUT_TARGETS = 0.1, 3000
_FEWEST_STEPS, _MOST_STEPS = 48, 1500
_PAST_THE_BOUND = 0.3
_AS_A_NEW_SITE = 0.05


def train_networks(network: NetworkEnsemble, examples: Examples, span: Span, warm: bool) -> None:
    """Train on standardised examples. If `warm`, briefly, and with more weight on recent ones."""
    origin, target, outcome, weight, censored, site, time = examples
    leads, sites = min(target.shape[1], _LEADS_AN_ORIGIN), min(len(span.y), _SITES_A_BATCH)
    age = (time.max() - time) / (time.max() - time.min()).clamp(min=1)
    folds = Folds(time, network.members, _HELD_OUT_SHARE, site, (-age * warm).exp())
    size = span.trainer.batch_size or min(_TARGETS_A_BATCH // leads, math.ceil(len(origin) / 4))
    # Gates multiply the inputs, and so their noise.
    jitter, levels = Noise(0.1 if network.gated else 0.25), outcome.new_tensor(PROBABILITIES)
    beyond = outcome + _PAST_THE_BOUND * censored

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
        if learns and sites > 1:
            # At times a site must do with the fleet's network, as a new one will.
            draws = torch.rand(whose.shape, generator=generator(), device="cpu")
            whose = whose.masked_fill(draws.to(whose.device) < _AS_A_NEW_SITE, -1)
        inputs = (jitter(x), jitter(own), whose) if learns else (x, own, whose)
        return RowBatch(inputs, y, importance, span.gradient_loss, levels, pushed)

    count = min(len(origin) // 8 + 1, _HELD_OUT_TARGETS // leads)
    groups = min(8 * sites - 7, count)
    held_out = [batch(folds.draw(groups, count // groups, True), False)] * folds.validates
    steps = min(max(3.0 * len(origin) ** 0.5, _FEWEST_STEPS), _MOST_STEPS)
    recipe = Recipe(3 if warm else 8, 0.005 if warm else 0.01, 0.1, one_cycle=True)
    batches = Draws(
        lambda: batch(folds.draw(sites, math.ceil(size / sites)), True), round(steps / 8)
    )
    train_on_rows(network, batches, held_out, recipe, span.trainer, "network")
