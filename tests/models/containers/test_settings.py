"""A setting is applied in full, or refused before it can do harm."""

import pytest
import torch
from torch import nn

from hybridtorch import presets
from hybridtorch.core.filters import lagged
from hybridtorch.core.span import Span
from hybridtorch.decomposition import EEMD, FrontEnd, LookAhead
from hybridtorch.errors import ConfigError, DataError
from hybridtorch.models import (
    LSSVM,
    MLP,
    Augmented,
    Decomposed,
    GaussianMembership,
    Model,
    Nielsen,
    Parallel,
    Ridge,
    Select,
    Stacked,
)
from tests.support.tunable import arma

SPAN = Span.of(arma(300), 2)


class Layered(Model):
    def __init__(self, hidden=2, lags=1, outputs=2):
        super().__init__()
        self.hidden, self.lags, self.warmup = hidden, lags, lags - 1
        self.gain = nn.Parameter(torch.ones(()))
        self.layers = nn.Sequential(nn.Linear(lags, hidden), nn.Linear(hidden, outputs))

    def fit(self, span):
        self.to(span.y)

    def forward(self, y, past, future):
        return self.gain * self.layers(lagged(y, self.lags))


def test_what_the_constructor_derives_is_built_again_and_the_rest_is_kept():
    model = Layered()
    model.gain.data.fill_(0.5)
    select = Select(Parallel([model]), {"members.0.hidden": [8, 64], "members.0.lags": [3]})
    for _ in range(2):
        select.fit(SPAN)
        [winner] = select.model.members
        assert winner.layers[0].weight.shape == (select.chosen["members.0.hidden"], 3)
        assert (winner.warmup, winner.gain.item()) == (2, 0.5)
    assert len({trial["loss"] for trial in select.trials}) == 2


def test_a_model_that_cannot_be_built_again_is_refused():
    with pytest.raises(ConfigError, match="Keep each argument"):
        Select(Layered(outputs=3), {"hidden": [2, 64]}).fit(Span.of(arma(), 3))
    with pytest.raises(ConfigError, match="must be modules"):
        Select(Parallel([Nielsen()]), {"combiner": ["mean", "convex"]}).fit(SPAN)


class Thirds(FrontEnd):
    def forward(self, y):
        return torch.stack([y / 3] * 3, -1)

    whole_series = forward


@pytest.mark.parametrize("container", [Decomposed, Augmented])
@pytest.mark.parametrize("front_end", [Thirds(), LookAhead(Thirds())])
def test_a_front_end_without_names_gets_some(container, front_end):
    model = container(front_end, Nielsen())
    assert model.memory() > 0 and "Thirds" in repr(model)
    model.fit(SPAN)
    assert model.front_end.names == ["component1", "component2", "trend"]
    assert model(*SPAN.inputs).shape == SPAN.target.shape


def test_names_or_shapes_that_do_not_match_are_refused():
    misnamed, flat = Thirds(), Thirds()
    misnamed.names, flat.forward = ["fast", "slow"], lambda y: y
    for front_end, message in [(misnamed, "gives 3 components"), (flat, "last dimension")]:
        with pytest.raises(ConfigError, match=message):
            Decomposed(front_end, Nielsen()).fit(SPAN)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (presets.mlp(4, hidden=10**7), "hidden=10000000"),
        (presets.mlp(4, hidden=10**10, optimizer="adam"), "Lower hidden"),
        (presets.mlp(4, restarts=10**10), "restarts=10000000000"),
        (presets.fotr(hidden=10**10), "Lower partitions or hidden"),
        (presets.ffotr(partitions=10**7), "partitions=10000000"),
        (presets.gru(hidden=10**7), "Lower hidden"),
        (presets.tcn(layers=10**10), "or layers"),
        (MLP(front=GaussianMembership(10**10)), "Lower sets"),
        (Decomposed(EEMD(trials=10**11), Nielsen()), "Lower trials"),
        (presets.lstm(lags=10**10), "fewer lags"),
        (Stacked(Nielsen(), Ridge(), error_lags=10**10), "fewer lags"),
        (Augmented(Thirds(), Ridge(), lags=10**10), "fewer lags"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_size_that_no_machine_holds_is_refused_by_name(model, message):
    with pytest.raises((ConfigError, DataError), match=message):
        model.fit(SPAN)


def test_there_are_never_more_landmarks_than_rows():
    model = LSSVM(exact_rows=0, landmarks=10**10)
    model.fit(SPAN)
    assert len(model.regressor.centres) < 300
