"""A file that was edited, and given a fresh checksum, is refused before it can do harm."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from torch import nn

import hybridtorch as ht
from hybridtorch.core import classes
from hybridtorch.errors import ModelFileError
from hybridtorch.storage.budget import Budget
from hybridtorch.storage.legacy import types, upgrade
from tests.support.frames import Mean, wind
from tests.support.model_files import rewrite

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=["format_1", "format_2"])
def path(request, tmp_path):
    return Path(shutil.copy(FIXTURES / request.param / "decomposed.safetensors", tmp_path))


def setting(name, value):
    """Return an edit that gives every whole number of this name another value."""

    def edit(text):
        pattern = rf'("{name}"[:,] ?)\d+'
        assert re.search(pattern, text)
        return re.sub(pattern, lambda found: found[1] + json.dumps(value), text)

    return edit


@pytest.mark.parametrize("old", ["corrector", "spread", "lags", "raw", "0"])
@pytest.mark.parametrize("new", ['a"); print("b', "a\nb", "a.b", ""])
def test_a_name_that_could_become_code_is_refused(path, old, new):
    rewrite(path, lambda text: text.replace(f'"{old}":', json.dumps(new) + ":"))
    with pytest.raises(ModelFileError, match="cannot be a name"):
        ht.load(path)


@pytest.mark.parametrize("new", ["lambda", "__constants__", "_modules", "training", "memory"])
def test_a_name_that_python_torch_or_the_class_uses_is_refused(path, new):
    rewrite(path, lambda text: text.replace('"lags":', f'"{new}":'))
    with pytest.raises(ModelFileError, match="cannot be a name"):
        ht.load(path)


@pytest.mark.parametrize("value", ["3", 2.5, None, [3], {"function": "relu"}])
def test_an_attribute_of_another_type_is_refused(path, value):
    rewrite(path, setting("lags", value))
    with pytest.raises(ModelFileError, match=r"\.lags is a \w+, and must be int"):
        ht.load(path)


def test_a_child_of_another_kind_is_refused(path):
    rewrite(path, lambda text: text.replace("hybridtorch.Scaler", "torch.nn.Identity"))
    with pytest.raises(ModelFileError, match="is a Identity, and must be Scaler"):
        ht.load(path)


CLAIMS = [
    ("horizon", 10**9, "claims a size|past the limit"),
    ("warmup", 10**12, "claims a size"),
    ("levels", 60, "claims a size"),
    ("lags", -(10**9), "claims a size"),
    ("warmup", 500_000, "more history than the file holds"),
    ("lags", 999_999, "far more than the file's own numbers|size|shape"),
    ("horizon", 9000, "far more than the file's own numbers|size|shape"),
]


@pytest.mark.parametrize(("name", "value", "reason"), CLAIMS)
def test_a_huge_claim_is_refused(path, name, value, reason):
    rewrite(path, setting(name, value))
    with pytest.raises(ModelFileError, match=reason):
        ht.load(path)


CAPPED = """
import resource, sys
import hybridtorch as ht

ht.load(sys.argv[1])
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
for path in sys.argv[2:]:
    try:
        ht.load(path)
        sys.exit(f"{path} was opened")
    except ht.errors.ModelFileError:
        pass
print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) // 1024)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the unit of ru_maxrss differs")
def test_refusing_huge_claims_takes_little_memory(path):
    edited = [shutil.copy(path, path.with_stem(str(at))) for at in range(len(CLAIMS))]
    for copy, (name, value, _) in zip(edited, CLAIMS, strict=True):
        rewrite(copy, setting(name, value))
    megabytes = subprocess.check_output([sys.executable, "-c", CAPPED, path, *edited])
    assert int(megabytes) < 1000


@pytest.mark.parametrize(
    "work",
    [
        lambda: torch.eye(10**6),
        lambda: torch.ones(3).new_zeros([10**6, 10**6]),
        lambda: torch.ones(1).expand(10**12),
        lambda: [torch.ones(1) for _ in range(10**9)],
    ],
)
def test_a_budget_stops_work_before_it_is_done(work):
    with pytest.raises(ValueError, match="far more"), Budget(calls=100, values=1000):
        work()


def holding(*children):
    return {"module": "torch.nn.Sequential", "children": dict(enumerate(children))}


def doubling(depth, place=0):
    inner = doubling(depth - 1, place + 1) if depth > 1 else holding()
    return holding(inner, {"same": place + 1})


@pytest.mark.parametrize(
    "node",
    [
        json.dumps(holding({"same": 0})),
        json.dumps(doubling(60)),
        "[" * 100_000 + "]" * 100_000,
        json.dumps([{"tensor": 0}] * 2),
        json.dumps({"function": "boolean_dispatch"}),
    ],
    ids=["itself", "doubling", "deep", "one tensor twice", "no activation"],
)
def test_a_description_without_end_is_refused(tmp_path, node):
    path = shutil.copy(FIXTURES / "format_2" / "decomposed.safetensors", tmp_path)
    rewrite(path, lambda text: f'["model",{node}]')
    with pytest.raises(ModelFileError, match="damaged"):
        ht.storage.read(path)


@pytest.mark.parametrize("shapes", [[0, 2, 10**6, 10**6], [0, 1, -5], [99, 0], [0]])
def test_shapes_that_the_values_cannot_fill_are_refused(tmp_path, shapes):
    path = shutil.copy(FIXTURES / "format_2" / "decomposed.safetensors", tmp_path)
    rewrite(path, arrays={"shapes": torch.tensor(shapes)})
    with pytest.raises(ModelFileError, match="damaged"):
        ht.load(path)


def test_what_would_be_refused_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(classes, "_registered", {"Mean": Mean})
    forecaster, path = ht.Forecaster(Mean()).fit(wind()), tmp_path / "model.safetensors"
    forecaster.model.since = 1_700_000_000
    forecaster.model.heads = nn.ModuleDict({"day-ahead": nn.Linear(1, 1)})
    forecaster.save(path)
    assert list(ht.load(path).model.heads) == ["day-ahead"]
    forecaster.model.heads["a'b"] = nn.Identity()
    with pytest.raises(ModelFileError, match=r"cannot be saved.*cannot be a name"):
        forecaster.save(path)


def test_the_table_of_attributes_names_only_classes_that_exist():
    own = set(map(upgrade.stored_name, classes.own_classes()))
    assert set(types._table()) <= own
