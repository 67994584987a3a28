"""The command line, run in this process and in an empty folder."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from hybridtorch.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HYDRA_FULL_ERROR", raising=False)


@pytest.fixture
def cli(capsys):
    """Return a function that runs a command, given as the shell would split it."""

    def run(*words, status=0):
        outcome = Outcome(main(list(words)), *capsys.readouterr())
        assert outcome.status == status, outcome.out + outcome.err
        return outcome

    return run


@pytest.fixture
def process():
    """Return a function that runs a command in a process of its own."""

    def run(*words, status=0, python=()):
        command = [sys.executable, *python, "-m", "hybridtorch", *words]
        done = subprocess.run(command, capture_output=True, text=True, timeout=900, check=False)
        assert done.returncode == status, done.stdout + done.stderr
        return Outcome(done.returncode, done.stdout, done.stderr)

    return run


@pytest.fixture
def farm(empty_folder):
    """Write farm.csv: 300 hours of power that follows the wind."""
    random = np.random.default_rng(0)
    wind = np.full(300, 8.0)
    for hour in range(1, 300):
        wind[hour] += 0.7 * (wind[hour - 1] - 8) + random.normal()
    frame = pd.DataFrame(
        {
            "time": pd.date_range("2024-01-01", periods=300, freq="h"),
            "power": (100 * wind + random.normal(0, 5, 300)).round(2),
            "wind": wind.round(3),
            "heading": random.uniform(0, 360, 300).round(),
        }
    )
    frame.to_csv("farm.csv", index=False)
    return frame


@pytest.fixture
def on_farm(farm):
    """The keys of a quick run on farm.csv."""
    return ["data.path=farm.csv", "data.target=power", "horizon=3", "test=60"]
