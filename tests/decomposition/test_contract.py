"""The laws that every causal front-end obeys."""

import copy
import types

import pytest
import torch

from hybridtorch.core.span import Span, TooShortError
from hybridtorch.decomposition import (
    CEEMDAN,
    EEMD,
    EMD,
    NAMES,
    SSA,
    VMD,
    Kalman,
    LookAhead,
    MovingAverage,
    Wavelet,
    front_end,
)
from hybridtorch.decomposition.modes import rolling
from hybridtorch.errors import ConfigError, FitError

IN_TORCH = {
    "level": Kalman,
    "linear": lambda: Kalman("linear"),
    "kurtosis": MovingAverage,
    "fixed": lambda: MovingAverage(6),
    "wavelet": Wavelet,
    "emd": lambda: EMD(modes=2, sifts=3),
    "vmd": lambda: VMD(modes=2, iterations=5),
    "ssa": SSA,
}
ALL = IN_TORCH | {
    "eemd": lambda: EEMD(window=12, modes=2, trials=1),
    "ceemdan": lambda: CEEMDAN(window=12, modes=2, trials=1),
}
each = pytest.mark.parametrize("make", ALL.values(), ids=ALL)
each_in_torch = pytest.mark.parametrize("make", IN_TORCH.values(), ids=IN_TORCH)


def afresh(part, y):
    rolling._rows.clear()
    return part(y)


@each
def test_later_data_and_other_series_move_nothing(make, walk, fitted):
    y = walk(30, batch=2)
    part = fitted(make(), y)
    before = afresh(part, y)
    changed = torch.cat([y[:, :17], 1e3 * walk(13, batch=2, seed=1)], 1)
    assert torch.equal(afresh(part, changed)[:, :17], before[:, :17])
    for length in (1, 2, 19):
        torch.testing.assert_close(afresh(part, y[1:, :length]), before[1:, :length])


@each
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_components_add_up_whatever_the_default_device(make, dtype, walk, fitted):
    y = walk(30).to(dtype)
    with torch.device("meta"):
        part = make()
        names = list(part.names)
        results = afresh(fitted(part, y), y), part.whole_series(y)
    assert part.names == names and names[-1] == "trend"
    for components in results:
        assert components.shape == (1, 30, len(names)) and components.dtype == dtype
        torch.testing.assert_close(components.sum(-1), y)


@each
@pytest.mark.parametrize("shape", ["zeros", "constant", "ramp", "sine", "clipped"])
def test_degenerate_series_give_finite_components(make, shape, fitted):
    time = torch.arange(30, dtype=torch.float64)[None]
    y = {
        "zeros": 0 * time,
        "constant": 0 * time + 7.1,
        "ramp": 0.1 * time,
        "sine": time.sin(),
        "clipped": (3 * time.sin()).clamp(0, 2),
    }[shape]
    part = fitted(make(), y)
    for components in (part(y), part.whole_series(y)):
        torch.testing.assert_close(components.sum(-1), y)
        assert components.abs().max() <= 3 * y.abs().max()
        if shape in ("zeros", "constant"):
            assert components[..., :-1].abs().max() < 1e-14


@each
def test_components_scale_with_the_data(make, walk, fitted):
    y = walk(30)
    expected = fitted(make(), y)(y)
    for scale in (1e6, 1e-6):
        scaled = fitted(make(), scale * y)(scale * y)
        torch.testing.assert_close(scaled / scale, expected, atol=1e-5, rtol=0)


@each_in_torch
def test_memory_is_enough_for_the_last_row(make, walk, fitted):
    y = walk(400)
    part = fitted(make(), y)
    torch.testing.assert_close(afresh(part, y[:, -part.memory() :])[:, -1], afresh(part, y)[:, -1])


@each_in_torch
def test_fit_ignores_what_is_not_usable(make, walk, fitted):
    y = walk(120)
    observed = (torch.arange(120) < 90)[None]
    spoiled = torch.where(observed, y, 1e4 * y)
    first, second = (fitted(make(), series, observed=observed) for series in (y, spoiled))
    assert repr(first) == repr(second)
    assert torch.equal(first(y), second(y))


@each_in_torch
def test_script_gives_the_same_bits(make, walk, fitted):
    y = walk(60, batch=2)
    part = fitted(make(), y)
    clone = copy.deepcopy(part)
    clone.trainer = types.SimpleNamespace()
    assert torch.equal(torch.jit.script(clone)(y), part(y))


@pytest.mark.parametrize(
    "name",
    [
        "linear",
        "fixed",
        "wavelet",
        "ssa",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ["emd", "vmd"]),
    ],
)
def test_export_takes_any_batch_size(name, walk, fitted):
    y = walk(40, batch=3)
    part = fitted(IN_TORCH[name](), y)
    shapes = ({0: torch.export.Dim.DYNAMIC},)
    exported = torch.export.export(part, (y[:2],), dynamic_shapes=shapes).module()
    assert torch.equal(exported(y), part(y))
    torch.testing.assert_close(exported(y[:1]), part(y[:1]))


@each_in_torch
def test_gradient_matches_a_finite_difference(make, walk, fitted):
    y, direction = walk(40), walk(40, seed=1)
    part = fitted(make(), y)

    def score(series):
        return part(series)[:, part.warmup :, 0].square().sum()

    (gradient,) = torch.autograd.grad(score(leaf := y.clone().requires_grad_()), leaf)
    difference = (score(y + 1e-7 * direction) - score(y - 1e-7 * direction)) / 2e-7
    assert (gradient * direction).sum().item() == pytest.approx(difference.item(), rel=1e-5)


@each
def test_two_points_are_too_few(make):
    with pytest.raises(TooShortError, match="at least"):
        make().fit(Span.of([1.0, 2.0]))


@pytest.mark.parametrize("make", [Kalman, MovingAverage, SSA])
def test_use_before_fit_is_refused(make, walk):
    with pytest.raises(FitError, match="Call `fit`"):
        make()(walk(10))


@each
def test_look_ahead_leaks(make, walk, fitted):
    y = walk(40)
    part = fitted(LookAhead(make()), y)
    changed = torch.cat([y[:, :25], y[:, 25:] + 5], 1)
    assert torch.equal(part(y), part.front_end.whole_series(y))
    assert not torch.allclose(part(changed)[:, :25], part(y)[:, :25])
    assert part.names == part.front_end.names


def test_look_ahead_remembers_its_last_result_until_refitted(walk, fitted, monkeypatch):
    y, calls = walk(40), []
    part = fitted(LookAhead(Wavelet()), y)
    inner = part.front_end.whole_series
    monkeypatch.setattr(part.front_end, "whole_series", lambda y: calls.append(1) or inner(y))
    part(y).zero_()
    assert torch.equal(part(y.clone()), inner(y)) and len(calls) == 1
    part.front_end.levels = 2
    assert fitted(part, y)(y).shape[2] == len(part.names) == 3


def test_every_name_builds():
    built = [type(front_end(name)) for name in NAMES]
    assert built == [type(None), Kalman, MovingAverage, Wavelet, EMD, EEMD, CEEMDAN, VMD, SSA]
    assert front_end("emd", window=64).memory() == 64


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("kalmann", {}, "Did you mean 'kalman'"),
        ("emd", {"windw": 64}, "Did you mean 'window'"),
        ("none", {"window": 64}, "takes no options"),
        ("kalman", {"trend": "liner"}, "Did you mean 'linear'"),
        ("moving_average", {"length": "ADF"}, "Did you mean 'adf'"),
        ("moving_average", {"length": 2.5}, "whole number"),
        ("wavelet", {"levels": 64}, "at most 24"),
        ("emd", {"window": 4}, "at least 8"),
        ("emd", {"sifts": 0}, "at least 1"),
        ("emd", {"modes": 10**9}, "Lower modes"),
        ("vmd", {"alpha": 0}, "positive number"),
        ("ssa", {"window": 3}, "below the window"),
        ("eemd", {"noise": -1}, "positive number"),
        ("ceemdan", {"workers": 0}, "at least 1"),
    ],
)
def test_wrong_names_and_options(name, options, message):
    with pytest.raises(ConfigError, match=message):
        front_end(name, **options)
