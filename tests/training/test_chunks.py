from dataclasses import replace

import numpy as np
import pytest
import torch
from lightning import Trainer

from hybridtorch.core.part import UNBOUNDED
from hybridtorch.core.span import Span
from hybridtorch.errors import ConfigError, DataError, FitError
from hybridtorch.models.arima import ARIMA
from hybridtorch.training import chunk_loader
from tests.support.tunable import Lags, arma, held_out_loss

pytestmark = pytest.mark.filterwarnings("ignore:::lightning")


def ragged_span(seed):
    """Series of different lengths, with gaps, whose values give their place away."""
    random = np.random.default_rng(seed)
    count, length, horizon = random.integers([1, 40, 1], [5, 900, 5])
    y = 1.0 + np.arange(count * length).reshape(count, length)
    future = np.tile(np.arange(length + horizon, dtype=float), (count, 1))[..., None]
    past = -y[..., None]
    y[:, 1:][random.random((count, length - 1)) < 0.1] = np.nan
    for row in y[1:]:
        row[random.integers(3, length) :] = np.nan
    return Span.of(y, int(horizon), past, future, start=int(random.integers(4)))


@pytest.mark.parametrize("split", ["train", "validation", "all"])
@pytest.mark.parametrize("seed", range(8))
def test_every_target_comes_once_with_its_context(seed, split):
    span = ragged_span(seed)
    model = Lags(1 + 2 * seed, span.horizon)
    head, held_out = span.split()
    expected = span.mask(model.warmup) & (held_out if split == "validation" else True)
    if split == "train":
        expected = torch.zeros_like(expected)
        expected[:, : head.y.shape[1]] = head.mask(model.warmup)
    seen = torch.zeros_like(expected, dtype=torch.long)
    for chunk in chunk_loader(model, span, split):
        stretch, row, step = chunk.mask.nonzero().t()
        place = chunk.y[stretch, row].long() - 1
        series, time = place // span.y.shape[1], place % span.y.shape[1]
        seen.index_put_((series, time, step), torch.ones_like(step), accumulate=True)
        assert row.min() >= model.lags - 1
        assert torch.equal(chunk.target[chunk.mask], place + 2.0 + step)
        assert torch.equal(chunk.past[stretch, row, 0], -chunk.y[stretch, row])
        assert torch.equal(chunk.future[stretch, row + 1 + step, 0].long(), time + 1 + step)
    assert torch.equal(seen, expected.long())


@pytest.mark.parametrize("loss", ["mse", "mae", "huber"])
def test_the_loss_in_chunks_is_the_loss_on_the_whole_series(loss):
    span = Span.of(50 + 9 * arma(1500, ma=0.5), 3, loss=loss)
    span = replace(span, target=0.5 * span.target + 25)  # as a corrector's, not the series' own
    model = ARIMA((1, 0, 1))
    model.fit(span)
    mask = span.mask(model.warmup)
    error = (model(*span.inputs) - span.target)[mask] / span.target[mask].std(correction=0)
    functions = torch.nn.functional
    reference = {"mse": functions.mse_loss, "mae": functions.l1_loss, "huber": functions.huber_loss}
    expected = reference[loss](error, 0 * error) * (2 if loss == "huber" else 1)
    chunks = list(chunk_loader(model, span, "all"))
    total = sum(chunk.loss_of(model(*chunk[:3])) * chunk.mask.sum() for chunk in chunks)
    assert len(chunks) > 1
    assert float(total / mask.sum()) == pytest.approx(float(expected), rel=1e-8)


@pytest.mark.parametrize("memory", [3, 10**6, UNBOUNDED])
def test_a_batch_does_not_grow_with_the_series(memory):
    model = Lags()
    model.memory = lambda: memory
    sizes = [
        next(iter(chunk_loader(model, Span.of(arma(length), 2)))).y.numel()
        for length in (200_000, 600_000)
    ]
    assert sizes[0] == sizes[1] < 40_000


def test_too_short_a_series_is_told_a_length_that_works():
    with pytest.raises(DataError, match="at least 8 observed points and has 5"):
        chunk_loader(Lags(5), Span.of(arma(5), 2))
    for split in ("train", "validation"):
        assert len(chunk_loader(Lags(5), Span.of(arma(8), 2), split)) > 0


def test_an_unknown_split_is_refused():
    with pytest.raises(ConfigError, match="Did you mean 'validation'"):
        chunk_loader(Lags(), Span.of(arma(), 2), "valid")


def own_trainer(epochs):
    quiet = ("logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary")
    return Trainer(accelerator="cpu", max_epochs=epochs, **dict.fromkeys(quiet, False))


def test_a_trainer_of_the_users_own_trains_and_validates():
    span, model, trainer = Span.of(arma(), 2), Lags().eval(), own_trainer(3)
    trainer.fit(model, chunk_loader(model, span), chunk_loader(model, span, "validation"))
    expected = held_out_loss(model, span)
    assert float(trainer.callback_metrics["val_loss"]) == pytest.approx(expected, rel=1e-5)
    assert (model.weight > 0).all()
    assert model.training


def test_a_frozen_arima_is_explained_and_an_unfrozen_one_stays_exact():
    span, model = Span.of(arma(ma=0.5), 2), ARIMA((1, 0, 1))
    model.fit(span)
    with pytest.raises(FitError, match="no trainable parameters"):
        own_trainer(1).fit(model, chunk_loader(model, span))
    first = model.filter.prior.clone()
    own_trainer(1).fit(model.requires_grad_(), chunk_loader(model, span))
    trained = model.filter.prior.clone()
    model.filter.refresh()
    assert torch.equal(trained, model.filter.prior)
    assert not torch.equal(trained, first)
