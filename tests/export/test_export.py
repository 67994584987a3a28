import json
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose

import hybridtorch as ht
from hybridtorch.errors import ConfigError, DataError, ExportError
from hybridtorch.models import ARIMA, Residual, Ridge
from tests.support.frames import Mean, fleet, quick_hybrid, wind

pytestmark = pytest.mark.ci_only

SUFFIXES = [".pt", ".pt2"]
HORIZON = 3
REFUSAL = (torch.jit.Error, RuntimeError, ValueError, AssertionError)


def stacked(frames, column):
    return torch.tensor(np.stack([frame[column].to_numpy(float) for frame in frames]))


def arguments(frames):
    """The inputs for frames whose last rows are the horizon."""
    return [
        stacked(frames, "y")[:, :-HORIZON],
        torch.tensor([int(frame["ds"].iloc[-HORIZON - 1].timestamp()) for frame in frames]),
        stacked(frames, ["gust"])[:, :-HORIZON],
        stacked(frames, ["nwp"]),
    ]


def opened(path):
    return torch.jit.load(path) if path.suffix == ".pt" else torch.export.load(path).module()


@pytest.fixture(autouse=True)
def without_the_slow_optimiser():
    with torch.jit.optimized_execution(False):
        yield


@pytest.fixture(scope="module")
def forecaster():
    model = Residual(ARIMA((1, 0, 1)), Ridge(lags=2))
    options = {"past": ["gust"], "future": ["nwp"], "cycles": [24], "transform": "log"}
    return ht.Forecaster(model, HORIZON, capacity=35, **options).fit(wind(400))


@pytest.fixture(scope="module")
def files(forecaster, tmp_path_factory):
    paths = {suffix: tmp_path_factory.mktemp("files") / f"Mühle (1){suffix}" for suffix in SUFFIXES}
    for path in paths.values():
        forecaster.export(path, level=[80, 95])
    return paths


@pytest.fixture(scope="module")
def modules(files):
    return {suffix: opened(path) for suffix, path in files.items()}


ALONE = """
import sys
import torch

script, program, inputs, outputs = sys.argv[1:]
script, program = torch.jit.load(script), torch.export.load(program).module()
results = []
for y, *rest in torch.load(inputs):
    with torch.jit.optimized_execution(False):
        lower, upper = zip(*(script.bands(y, level, *rest) for level in (80.0, 95.0)))
    scripted = torch.stack([script(y, *rest), *lower[::-1], *upper], -1)
    forecast, lower, upper = program(y, *rest)
    results.append([scripted, torch.cat([forecast[..., None], lower.flip(-1), upper], -1)])
torch.save(results, outputs)
assert not {"hybridtorch", "lightning"} & set(sys.modules)
"""


def test_both_files_agree_in_a_process_without_hybridtorch(forecaster, files, tmp_path):
    batches = [
        [wind(length, seed, f"2021-0{seed + 1}-01 0{seed}:00") for seed in range(size)]
        for size, length in [(1, 900), (3, 60), (4, 900)]
    ]
    short, long = batches[1:]
    short[0].loc[:9, "y"] = short[1].loc[[40, 55], "y"] = short[2].loc[[0, 56], "gust"] = np.nan
    long[0].loc[:850, "y"] = long[1].loc[5:890, ["y", "gust", "nwp"]] = np.nan
    long[2].loc[::2, "gust"] = long[3].loc[1::2, "y"] = np.nan
    torch.save([arguments(frames) for frames in batches], tmp_path / "in")
    command = [sys.executable, "-c", ALONE, *files.values(), "in", "out"]
    subprocess.run(command, cwd=tmp_path, check=True)
    for frames, results in zip(batches, torch.load(tmp_path / "out"), strict=True):
        expected = [
            forecaster.predict(frame[:-HORIZON], future=frame, level=[80, 95]).iloc[:, 2:]
            for frame in frames
        ]
        for result in results:
            assert_allclose(result, expected, atol=1e-7)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_float32_is_taken_too(modules, suffix):
    y, time, past, future = arguments([wind(100)])
    exact = modules[suffix](y, time, past, future)[0]
    single = modules[suffix](y.float(), time, past.float(), future.float())[0]
    assert single.dtype == (torch.float32 if suffix == ".pt" else torch.float64)
    assert_allclose(single, exact, rtol=1e-5)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_gap_at_the_end_is_filled_from_the_past(modules, suffix):
    y, *rest = arguments([wind(100)])
    gappy, held = y.clone(), y.clone()
    gappy[:, -2:], held[:, -2:] = torch.nan, y[:, -3]
    assert_allclose(modules[suffix](gappy, *rest)[0], modules[suffix](held, *rest)[0])


def test_the_metadata_describes_the_inputs(files, modules):
    script = {"metadata.json": ""}
    torch.jit.load(files[".pt"], _extra_files=script)
    with zipfile.ZipFile(files[".pt2"]) as archive:
        [name] = [name for name in archive.namelist() if name.endswith("extra/metadata.json")]
        program = json.loads(archive.read(name))
    metadata = json.loads(script["metadata.json"])
    assert metadata == json.loads(modules[".pt"].metadata) == program | {"levels": []}
    expected = {"inputs": ["y", "last_time", "past", "future"], "horizon": 3, "step": "1 hour"}
    expected |= {"past": ["gust"], "future": ["nwp"], "step_seconds": 3600, "levels": [80, 95]}
    assert program.items() >= expected.items()

    def forecast(length):
        return modules[".pt"](*arguments([wind(900)[-length - HORIZON :]]))

    assert torch.equal(forecast(metadata["history"]), forecast(897))
    assert forecast(metadata["min_history"]).isfinite().all()
    with pytest.raises(torch.jit.Error, match=f"at least {metadata['min_history']} points"):
        forecast(metadata["min_history"] - 1)


def spoilt(x, row, value):
    return x.index_fill(1, torch.tensor([row]), value)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        (0, lambda y: y[0], "batch, time"),
        (0, lambda y: y * torch.nan, "at least"),
        (0, lambda y: spoilt(y, 5, torch.inf), "infinite"),
        (0, lambda y: spoilt(y, 5, 0.0), "positive"),
        (1, lambda time: None, "needs last_time"),
        (1, lambda time: time.float(), "int64"),
        (1, lambda time: time * 1000, "in seconds"),
        (1, lambda time: time.repeat(2), "needs last_time"),
        (2, lambda past: None, "needs past .'gust'."),
        (2, lambda past: past[:, 1:], r"shape \[1, 97, 1\]"),
        (2, lambda past: past * torch.nan, "no values"),
        (3, lambda future: future[:, :-HORIZON], r"shape \[1, 100, 1\]"),
        (3, lambda future: future.repeat(1, 1, 2), r"shape \[1, 100, 1\]"),
        (3, lambda future: spoilt(future, 99, torch.nan), "gaps within the horizon"),
    ],
)
def test_lacking_input_is_refused(modules, suffix, place, change, message):
    inputs = arguments([wind(100)])
    inputs[place] = change(inputs[place])
    # A program's shapes and types are checked by torch, in its own words.
    with pytest.raises((*REFUSAL, AttributeError), match=message if suffix == ".pt" else None):
        modules[suffix](*inputs)


@pytest.mark.parametrize("level", [0.9, 99.9])
def test_levels_beyond_the_calibration_are_refused(modules, level):
    y, *rest = arguments([wind(100)])
    with pytest.raises(torch.jit.Error, match="percent"):
        modules[".pt"].bands(y, level, *rest)


@pytest.mark.parametrize("suffix", [".pt", pytest.param(".pt2", marks=pytest.mark.slow)])
@pytest.mark.parametrize("pooling", ["local", "global"])
def test_a_panel_is_one_file(tmp_path, pooling, suffix):
    capacity = {"a": 34, "b": 3400, "c": 24}
    forecaster = ht.Forecaster(quick_hybrid(), 2, pooling=pooling, capacity=capacity).fit(fleet())
    forecaster.export(tmp_path / f"all{suffix}")
    forecaster.export(tmp_path / f"b{suffix}", series="b")
    recent = fleet().groupby("unique_id").tail(100)
    y = torch.tensor(recent["y"].to_numpy()).view(3, -1)
    expected = forecaster.predict(recent)["Residual"].to_numpy().reshape(3, -1)
    module, order = opened(tmp_path / f"all{suffix}"), [2, 0, 1, 0]
    assert_allclose(module(y[order], None, None, None, torch.tensor(order)), expected[order])
    assert_allclose(opened(tmp_path / f"b{suffix}")(y[1:2]), expected[1:2])
    with pytest.raises(REFUSAL):
        module(y)
    with pytest.raises(REFUSAL, match="out of range"):
        module(y, None, None, None, torch.tensor([0, 1, 3]))


def test_a_shared_model_takes_new_series(tmp_path):
    data = pd.concat([fleet(), wind(12, name="shorter than the warm-up")])
    forecaster = ht.Forecaster(Ridge(lags=20), 2, pooling="global").fit(data)
    forecaster.export(tmp_path / "model.pt")
    new = wind(80, name="new").assign(y=lambda rows: 7 * rows.y)
    result = opened(tmp_path / "model.pt")(stacked([new], "y"))
    assert_allclose(result[0], forecaster.predict(new)["Ridge"])


class Forgetful(Mean):
    """Claims a memory of one point, and uses them all."""

    def forward(self, y, past, future):
        return y.cumsum(1)[..., None]


class Unscriptable(Mean):
    def forward(self, y, past, future):
        return torch.from_numpy(np.asarray(y))[..., None]


@pytest.mark.parametrize(
    ("model", "message"), [(Forgetful(), "nothing was written"), (Unscriptable(), "cannot compile")]
)
def test_a_failed_export_keeps_the_earlier_file(tmp_path, model, message):
    path = tmp_path / "model.pt"
    path.write_text("earlier")
    with pytest.raises(ExportError, match=message):
        ht.Forecaster(model).fit(wind()).export(path)
    assert path.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_eemd_says_that_it_cannot_be_exported(tmp_path, suffix):
    front_end = ht.decomposition.EEMD(window=16, trials=1)
    forecaster = ht.Forecaster("persistence", decomposition=front_end, bands=False).fit(wind(30))
    with pytest.raises(ExportError, match=r"PyEMD.*emd"):
        forecaster.export(tmp_path / f"model{suffix}")


FULL_DISK = """
import resource, signal, sys
import hybridtorch as ht

forecaster = ht.Forecaster("persistence", bands=False, screen=False).fit(range(30))
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
for path in sys.argv[1:]:
    try:
        forecaster.export(path)
    except ht.errors.ExportError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of a file")
def test_a_full_disk_gives_one_message_and_keeps_the_earlier_file(tmp_path):
    paths = [tmp_path / f"model{suffix}" for suffix in SUFFIXES]
    for path in paths:
        path.write_text("earlier")
    done = subprocess.run([sys.executable, "-c", FULL_DISK, *paths], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert [line.split(": ")[0] for line in done.stdout.splitlines()] == [
        f"Cannot write {path}" for path in paths
    ]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"] * 2


def test_wrong_requests_are_refused(forecaster, tmp_path):
    with pytest.raises(ExportError, match=r"must end in \.pt"):
        forecaster.export(tmp_path / "model.pkl")
    with pytest.raises(ConfigError, match="Did you mean 'farm'"):
        forecaster.export(tmp_path / "model.pt", series="farms")
    with pytest.raises(DataError, match="calibration errors"):
        forecaster.export(tmp_path / "model.pt2", level=99.9)
    assert list(tmp_path.iterdir()) == []
