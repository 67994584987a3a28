import json
import pickle
import signal
import subprocess
import sys
from datetime import timedelta, timezone

import pandas as pd
import pytest
import torch
from pandas.testing import assert_frame_equal
from safetensors import safe_open
from safetensors.torch import save_file
from torch import nn

import hybridtorch as ht
from hybridtorch.core import classes
from hybridtorch.errors import ConfigError, HybridTorchWarning, ModelFileError
from hybridtorch.storage import file as storage
from hybridtorch.storage import layout
from hybridtorch.training import FineTuning
from tests.support.frames import Mean, fleet, quick_hybrid, wind
from tests.support.model_files import rewrite


@pytest.fixture(autouse=True)
def own_allow_list(monkeypatch):
    monkeypatch.setattr(classes, "_registered", {})


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "Mühle (1) epoch=9.safetensors"
    ht.Forecaster("nielsen", 2).fit(wind()).save(path)
    return path


def reloaded(forecaster, path):
    forecaster.save(path)
    return ht.load(path)


@pytest.mark.parametrize("pooling", ["local", "global"])
def test_a_panel_comes_back_with_its_bands_history_and_options(path, pooling):
    data = pd.concat([fleet(), wind(3, name="bad")], ignore_index=True)
    options = {"past": ["gust"], "future": ["nwp"], "circular": ["gust"], "cycles": [24]}
    options |= {"transform": "boxcox", "capacity": {"a": 36, "b": 3600, "c": 26}, "seed": 3}
    data.loc[data.groupby("unique_id").tail(2).index, "y"] = None
    with pytest.warns(HybridTorchWarning, match="'bad'"):
        forecaster = ht.Forecaster(quick_hybrid(), 2, pooling=pooling, **options).fit(data)
    loaded = reloaded(forecaster, path)
    assert_frame_equal(loaded.predict(level=80), forecaster.predict(level=80), check_exact=True)
    assert repr(loaded) == repr(forecaster)
    assert loaded.failures == forecaster.failures
    assert loaded.validation_scores == forecaster.validation_scores
    assert len({id(model) for model in loaded.models.values()}) == (3 if pooling == "local" else 1)
    assert_frame_equal(
        loaded.fit(fleet()).members(data[:300]), forecaster.fit(fleet()).members(data[:300])
    )


@pytest.mark.parametrize(
    "zone", ["UTC", "Europe/Paris", "dateutil/Europe/Paris", timezone(timedelta(hours=5.5))]
)
def test_the_time_zone_comes_back(path, zone):
    if "dateutil" in str(zone) and pd.__version__ < "3":
        pytest.skip("pandas 2 cannot make a range in a zone of dateutil 4")
    forecaster = ht.Forecaster("persistence", 48).fit(wind(start="2021-03-15", zone=zone))
    stamps = [each.predict()["ds"].astype(str) for each in (forecaster, reloaded(forecaster, path))]
    assert list(stamps[0]) == list(stamps[1])


def test_only_the_needed_history_is_saved(path):
    sizes = []
    for length in (1000, 20_000):
        ht.Forecaster("nielsen", bands=False).fit(wind(length)).save(path)
        sizes.append(path.stat().st_size)
    assert sizes[1] < sizes[0] + 100


def test_the_header_does_not_grow_with_the_fleet(path):
    headers, sizes = [], []
    for count in (10, 20, 40):
        data = pd.concat([wind(12, name=f"t{number}") for number in range(count)])
        ht.Forecaster("persistence", bands=False, workers=1).fit(data).save(path)
        headers.append(int.from_bytes(path.read_bytes()[:8], "little"))
        sizes.append(path.stat().st_size)
    assert max(headers) < 1000
    assert sizes[2] - sizes[1] == pytest.approx(2 * (sizes[1] - sizes[0]), rel=0.05)


def test_tensors_of_every_type_and_layout_come_back(path):
    tensors = [torch.arange(6).view(2, 3).t().to(kind) for kind in layout._PLACES]
    tensors += [torch.tensor(2.5), torch.zeros(0, 3)]
    storage.write(path, {"tensors": tensors, "none": [], "nested": [[], [1]]})
    content = storage.read(path)
    torch.testing.assert_close(content.pop("tensors"), tensors, rtol=0, atol=0)
    assert content == {"none": [], "nested": [[], [1]]}


def test_fine_tuning_options_come_back(path):
    tuning = FineTuning(epochs=1, learning_rate=0.5)
    forecaster = ht.Forecaster(ht.models.MLP(lags=1, restarts=1), finetune=tuning).fit(wind(80))
    assert reloaded(forecaster, path).options.finetune == tuning


def test_the_file_is_safetensors_with_json_and_needs_no_pickle(path, monkeypatch):
    with safe_open(path, "np") as file:
        assert file.metadata()["format_version"] == "3"
        lines = file.get_tensor("description").tobytes().splitlines()
    assert "series" in dict(map(json.loads, lines))
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.delattr(pickle, name)
    assert len(ht.load(path).predict()) == 2


def test_own_classes_have_distinct_names():
    own = classes.own_classes()
    assert ht.models.ARIMA in own
    assert {classes.class_of(classes.name_of(cls)) for cls in own} == own


class Recurrent(ht.Model):
    def __init__(self):
        super().__init__()
        self.cell, self.head = nn.GRU(1, 3, batch_first=True), nn.Linear(3, 2)
        self.again, self.activation = self.head, nn.functional.gelu
        self.notes = {"sizes": (1, [2.5, float("inf")]), 3: None}

    def fit(self, span):
        pass

    def forward(self, y, past, future):
        states = self.cell(y[..., None].to(self.device, self.dtype))[0]
        return self.again(self.activation(states))


def test_a_users_class_needs_registering_to_save_and_to_load(path):
    forecaster = ht.Forecaster(Recurrent(), 2).fit(wind())
    with pytest.raises(ModelFileError, match=r"ht.register\(Recurrent\)"):
        forecaster.save(path)
    assert ht.load(path).alias == "nielsen"
    assert ht.register(Recurrent) is Recurrent
    loaded = reloaded(forecaster, path)
    assert_frame_equal(loaded.predict(), forecaster.predict(), check_exact=True)
    assert loaded.model.again is loaded.model.head
    assert loaded.model.notes == forecaster.model.notes
    classes._registered.clear()
    with pytest.raises(ModelFileError, match=r"'Recurrent'.*ht.register"):
        ht.load(path)


def test_only_modules_can_be_registered():
    with pytest.raises(ConfigError, match="subclass"):
        ht.register(dict)


def test_state_that_a_file_cannot_hold_is_refused(path):
    forecaster = ht.Forecaster(ht.register(Mean)()).fit(wind())
    forecaster.model.table = wind()
    with pytest.raises(ModelFileError, match=r"Mean.table holds a DataFrame"):
        forecaster.save(path)
    del forecaster.model.table
    forecaster.model.register_forward_hook(lambda module, inputs, output: 2 * output)
    with pytest.raises(ModelFileError, match="forward hook"):
        forecaster.save(path)
    with pytest.raises(ModelFileError, match="cannot be saved"):
        ht.Forecaster("nielsen", decomposition=lambda y: y / 2).fit(wind()).save(path)


@pytest.mark.parametrize("share", [0, 0.001, 0.3, 0.999])
def test_a_truncated_file_is_refused(path, share):
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(ModelFileError, match="cut short"):
        ht.load(path)


def test_a_changed_byte_is_noticed(path):
    content = bytearray(path.read_bytes())
    content[-20] ^= 1
    path.write_bytes(content)
    with pytest.raises(ModelFileError, match="checksum"):
        ht.load(path)


def test_foreign_files_are_refused(path):
    save_file({"weight": torch.zeros(2)}, path)
    with pytest.raises(ModelFileError, match="not a hybridtorch model"):
        ht.load(path)
    torch.save({"weight": torch.zeros(2)}, path)
    with pytest.raises(ModelFileError, match="not a safetensors file"):
        ht.load(path)
    for absent in (path.parent, path.with_name("other")):
        with pytest.raises(ModelFileError, match="no file"):
            ht.load(absent)


def test_a_newer_file_asks_for_an_upgrade(path):
    rewrite(path, format_version="4", written_by="9.0")
    with pytest.raises(ModelFileError, match=r"version 4.*9\.0.*upgrade"):
        ht.load(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hybridtorch.Nielsen", "pathlib.Path", "not on the allow list"),
        ('"warmup"', '"forward"', "damaged"),
        ('"series"', '"other"', "damaged"),
    ],
)
def test_a_description_cannot_name_what_is_not_allowed(path, old, new, message):
    rewrite(path, lambda text: text.replace(old, new))
    with pytest.raises(ModelFileError, match=message):
        ht.load(path)


def test_a_failed_write_keeps_the_earlier_file_and_leaves_nothing(path, monkeypatch):
    def full_disk(tensors, temporary, metadata):
        temporary.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    before, forecaster = path.read_bytes(), ht.load(path)
    with pytest.raises(ModelFileError, match="Cannot write"):
        forecaster.save(path / "under a file")
    monkeypatch.setattr(storage, "save_file", full_disk)
    with pytest.raises(ModelFileError, match="No space left"):
        forecaster.save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


KILLED = """
import os, signal, sys
import hybridtorch as ht
from hybridtorch.storage import file as storage

def die_halfway(tensors, temporary, metadata, save=storage.save_file):
    save(tensors, temporary, metadata)
    os.truncate(temporary, os.path.getsize(temporary) // 2)
    os.kill(os.getpid(), signal.SIGKILL)

storage.save_file = die_halfway
ht.Forecaster("persistence").fit(range(50)).save(sys.argv[1])
"""


def test_a_kill_in_mid_save_leaves_the_earlier_file_whole(path):
    before = path.read_bytes()
    assert subprocess.run([sys.executable, "-c", KILLED, path]).returncode == -signal.SIGKILL
    assert path.read_bytes() == before
