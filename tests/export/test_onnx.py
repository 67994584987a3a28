import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose

import hybridtorch as ht
from hybridtorch.errors import ExportError
from hybridtorch.models import ARIMA, Residual, Ridge
from tests.support.frames import Mean, fleet, quick_hybrid, wind
from tests.support.weather import hours

onnxruntime = pytest.importorskip("onnxruntime")
HORIZON, LEVELS, QUANTILES = 3, [80, 95], [0.25, 0.5]


def feed_of(frames, forecaster, session):
    """The inputs for frames of one length, whose last rows are the horizon."""

    def stacked(columns):
        return np.stack([frame[columns].to_numpy(float) for frame in frames])

    cut, options = -forecaster.horizon, forecaster.options
    feed = {
        "y": stacked("y")[:, :cut],
        "last_time": np.array([int(frame["ds"].iloc[cut - 1].timestamp()) for frame in frames]),
        "past": stacked(options.past)[:, :cut],
        "future": stacked(options.future),
    }
    return {each.name: feed[each.name] for each in session.get_inputs() if each.name in feed}


def predicted(frames, forecaster, columns=("",), **asked):
    cut, ahead = -forecaster.horizon, bool(forecaster.options.future)
    tables = [forecaster.predict(f[:cut], future=f if ahead else None, **asked) for f in frames]
    return np.stack([table[[forecaster.alias + end for end in columns]] for table in tables])


def exported(forecaster, folder, **asked):
    forecaster.export(folder / "Mühle (1).onnx", **asked)
    return onnxruntime.InferenceSession(folder / "Mühle (1).onnx")


def assert_agrees(forecaster, session, frames):
    """Compare all outputs with `predict`, to a thousandth of the spread at most."""
    metadata = json.loads(session.get_modelmeta().custom_metadata_map["metadata.json"])
    levels, quantiles = metadata["levels"], metadata["quantiles"]
    ends = [f"-{side}-{level:g}" for side in ("lo", "hi") for level in levels]
    ends += [f"-q-{100 * each:g}" for each in quantiles]
    asked = {"level": levels or None, "quantiles": quantiles or None}
    forecast, *rest = session.run(None, feed_of(frames, forecaster, session))
    expected = predicted(frames, forecaster, ["", *ends], **asked)
    found = np.concatenate([forecast[..., None], *rest], -1)
    assert_allclose(found, expected, rtol=0, atol=1e-4 * wind(400)["y"].std())


@pytest.fixture(scope="module")
def simple(tmp_path_factory):
    forecaster = ht.Forecaster("nielsen", HORIZON, bands=False, screen=False).fit(wind())
    return forecaster, exported(forecaster, tmp_path_factory.mktemp("simple"))


def test_any_batch_and_any_history_agree_with_predict(simple):
    for size, length in [(1, 5), (3, 60), (2, 3000)]:
        assert_agrees(*simple, [wind(length, seed) for seed in range(size)])


def test_bad_input_stops_the_run_with_its_reason(simple):
    faults = [([np.nan] * 2, "y needs at least"), ([1.0, np.inf], "y holds an infinite value")]
    for row, reason in faults:
        with pytest.raises(Exception, match=reason):
            simple[1].run(None, {"y": np.array([[1.0, 2.0], row])})


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("hybridtorch.export.onnx")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(ExportError, match=r"pip install 'hybridtorch\[onnx\]'"):
        ht.Forecaster("persistence").fit(wind()).export(tmp_path / "model.onnx")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    options = {"past": ["gust"], "future": ["nwp"], "cycles": [24], "transform": "log"}
    model, folder = Residual(ARIMA((1, 0, 1)), Ridge(lags=2)), tmp_path_factory.mktemp("whole")
    forecaster = ht.Forecaster(model, HORIZON, capacity=35, **options).fit(wind(400))
    return forecaster, exported(forecaster, folder, level=LEVELS, quantiles=QUANTILES), folder


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hybridtorch.errors.HybridTorchWarning")
@pytest.mark.parametrize("length", [40, 400, 2500])
def test_the_whole_pipeline_agrees_across_gaps_and_spikes(whole, length):
    frames = [wind(length, seed, f"2021-0{seed + 1}-01 0{seed}:00") for seed in range(5)]
    frames[1].loc[: length - 30, "y"] = np.nan
    frames[2].loc[5 : length - 8, ["y", "gust", "nwp"]] = np.nan
    frames[3].loc[::2, "gust"] = np.nan
    frames[4].loc[[length - 20, length - HORIZON - 1], "y"] = 65535.0
    assert_agrees(*whole[:2], frames)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["past", "future"])
def test_an_input_of_another_length_is_refused(whole, name):
    feed = feed_of([wind(100)], *whole[:2])
    with pytest.raises(Exception, match=f"{name} must have"):
        whole[1].run(None, feed | {name: np.concatenate([feed[name], feed[name][:, :1]], 1)})


ALONE = """
import sys
import numpy as np, onnxruntime

session = onnxruntime.InferenceSession(sys.argv[1])
assert [each.name for each in session.get_outputs()] == ["forecast", "lower", "upper", "quantiles"]
np.save("out.npy", session.run(["forecast"], dict(np.load("in.npz")))[0])
assert not {"torch", "hybridtorch"} & set(sys.modules)
"""


@pytest.mark.slow
def test_the_file_is_standard_needs_no_torch_and_holds_no_path(whole, tmp_path):
    forecaster, session, folder = whole
    [path] = folder.iterdir()
    pytest.importorskip("onnx").checker.check_model(path, full_check=True)
    assert b".py" not in path.read_bytes()
    np.savez(tmp_path / "in.npz", **feed_of([wind(300)], forecaster, session))
    subprocess.run([sys.executable, "-c", ALONE, path], cwd=tmp_path, check=True)
    assert_allclose(np.load(tmp_path / "out.npy"), predicted([wind(300)], forecaster)[..., 0], 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("pooling", ["local", "global"])
def test_a_panel_is_one_file(tmp_path, pooling):
    forecaster = ht.Forecaster(quick_hybrid(), 2, pooling=pooling, bands=False).fit(fleet())
    recent, order = fleet().groupby("unique_id").tail(100), np.array([2, 0, 1, 0])
    expected = forecaster.predict(recent)["Residual"].to_numpy().reshape(3, -1)
    feed = {"y": recent["y"].to_numpy().reshape(3, -1)[order], "series": order}
    assert_allclose(exported(forecaster, tmp_path).run(None, feed)[0], expected[order], 1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hybridtorch.errors.HybridTorchWarning")
def test_weather_runs_and_neighbours_agree_with_torchscript_at_other_sizes(tmp_path):
    random, stamps = np.random.default_rng(0), hours(700)
    gust = wind(712)["y"].to_numpy()
    sites = {"up": gust[2:702], "down": gust[:700] + random.normal(0, 0.3, 700)}
    data = pd.concat(pd.DataFrame({"unique_id": k, "ds": stamps, "y": y}) for k, y in sites.items())
    issued, lead = (x.ravel() for x in np.mgrid[0:700:6, 1:13])
    runs = pd.DataFrame({"issued": stamps[issued], "u": gust[issued + lead]})
    runs["ds"] = runs["issued"] + pd.to_timedelta(lead, "h")
    runs["u"] += random.normal(0, 1, len(runs))
    forecaster = ht.Forecaster("auto", HORIZON, future="u", neighbours=True, bands=False)
    forecaster.fit(data, future=runs).export(tmp_path / "model.pt", series="down")
    session = exported(forecaster, tmp_path, series="down")
    script = torch.jit.load(tmp_path / "model.pt")
    for length, issues, leads in [(300, 1, 9), (900, 30, 20)]:
        feed = {
            "y": random.normal(30, 1, (2, length)),
            "last_time": np.array([1_600_000_000, 1_600_018_000]),
            "runs": random.normal(30, 1, (2, 1, issues, leads, 1)),
            "arrived": np.tile(6.0 * np.arange(1 - issues, 1) - 1, (2, 1, 1)),
            "neighbours": random.normal(30, 1, (2, length, 1)),
        }
        feed = {each.name: feed[each.name] for each in session.get_inputs()}
        assert {"runs", "neighbours"} <= set(feed)
        with torch.jit.optimized_execution(False):
            expected = script(**{name: torch.from_numpy(x) for name, x in feed.items()})
        assert_allclose(session.run(None, feed)[0], expected, rtol=0, atol=1e-4)


PAPERS = ["zhang", "arima_svm", "khashei_bijari", "babu_reddy", "buyuksahin_ertekin", "ptr", "fspp"]
PAPERS += ["arima_mlp_parallel", "arima_fotr", "arima_ffotr"]
CASES = {name: (name, {}) for name in ["auto", *PAPERS]}
CASES["auto with weather"] = "auto", {"past": ["gust"], "future": ["nwp"], "capacity": 60}
CASES["emd"] = "nielsen", {"decomposition": ht.decomposition.EMD(16, 2, 2)}
CASES |= {name: ("nielsen", {"decomposition": name}) for name in ("wavelet", "ssa", "vmd")}
CASES |= {name: (name, {}) for name in ("gru", "lstm", "tcn")}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hybridtorch.errors.HybridTorchWarning")
@pytest.mark.parametrize("case", CASES)
def test_a_preset_agrees_with_predict(case, tmp_path):
    model, options = CASES[case]
    forecaster = ht.Forecaster(model, HORIZON, **options).fit(wind(700 if model == "auto" else 200))
    session = exported(forecaster, tmp_path, level=80)
    for length in (forecaster.model.warmup + HORIZON + 9, 900):
        assert_agrees(forecaster, session, [wind(length, seed) for seed in (1, 2)])


class Branching(Mean):
    def forward(self, y, past, future):
        return y[..., None] if y.sum() > 0 else -y[..., None]


class Exotic(Mean):
    def forward(self, y, past, future):
        return torch.special.i0e(y)[..., None]


@pytest.mark.parametrize("part", [Branching(), pytest.param(Exotic(), marks=pytest.mark.slow)])
def test_a_part_that_cannot_be_exported_is_named_and_no_file_is_left(part, tmp_path):
    forecaster = ht.Forecaster(Residual(ht.models.Nielsen(), part), bands=False, screen=False).fit(
        wind()
    )
    with pytest.raises(ExportError, match=f"ONNX cannot compile {type(part).__name__}"):
        forecaster.export(tmp_path / "model.onnx")
    assert list(tmp_path.iterdir()) == []


def test_the_stand_ins_equal_what_they_stand_in_for():
    from hybridtorch.export.onnx.stand_ins import StandIns

    x = torch.randn(4, 7, generator=torch.Generator().manual_seed(0), dtype=torch.float64)
    gappy, edges = x.masked_fill(x > 0.5, torch.nan), x[0].sort().values
    gappy[0] = torch.nan

    def results():
        medians = [*x.median(1), gappy.nanmedian(1)[0], gappy.median(0)[0], x.median()]
        places = [torch.searchsorted(edges, x, right=right) for right in (False, True)]
        others = [torch.bucketize(x, edges), x.cos(), x.lerp(2 * x, 0.3)]
        return [*medians, *places, *others, x @ edges, edges @ edges, x @ x.T]

    with StandIns():
        found = results()
    torch.testing.assert_close(found, results(), equal_nan=True)


class Windows(torch.nn.Module):
    def forward(self, x):
        from hybridtorch.export.onnx.stand_ins import StandIns

        with StandIns():
            filtered = x[0].unfold(1, 3, 1) @ x[0, 0, :3]
        return filtered, x.unfold(1, 3, 1), x.unfold(0, 2, 1), x.unfold(-1, 2, 3), x.unfold(1, 7, 1)


@pytest.mark.ci_only
def test_windows_are_translated_as_torch_cuts_them():
    from hybridtorch.export.onnx.stand_ins import TRANSLATIONS

    x = torch.arange(140.0).double().view(4, 7, 5)
    program = torch.onnx.export(Windows().eval(), (x,), custom_translation_table=TRANSLATIONS)
    torch.testing.assert_close(tuple(program(x)), Windows()(x))


@pytest.mark.slow
def test_the_manuals_example_runs(tmp_path, monkeypatch):
    """Its block is left out of the manual's own test, as the export takes so long."""
    page = (Path(__file__).parents[2] / "docs" / "export.md").read_text("utf-8")
    first, example = (page.split(f"```{tag}\n")[1].split("```")[0] for tag in ("python", "py"))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(f'{first}forecaster.export("model.onnx", level=80)\n{example}', names)
    expected = names["forecaster"].predict(level=80).iloc[:, 2:].T
    found = [names[name].ravel() for name in ("forecast", "lower", "upper")]
    assert_allclose(found, expected, rtol=0, atol=1e-4 * names["df"]["y"].std())
