"""Fixtures for running the manual: the files that it speaks of, and short data."""

import pandas as pd
import pytest

import hybridtorch as ht
from hybridtorch.cli import main

ROWS = 400


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    """The files that the manual's commands speak of, with one trained model that they share."""
    folder = tmp_path_factory.mktemp("samples")
    farm = ht.datasets.load("la_haute_borne").iloc[-ROWS - 72 : -72]
    farm = farm[["ds", "y", "wind_speed"]].rename(columns={"ds": "Time", "y": "Power"})
    runs = ht.datasets.weather_runs()
    (folder / "logger").mkdir()
    for name, frame in {
        "scada.csv": farm,
        "runs.csv": runs[runs["issued"] >= farm["Time"].min()],
        "logger/earlier.csv": farm[:-24],
        "logger/latest.csv": farm[-24:],
    }.items():
        frame.to_csv(folder / name, index=False)
    keys = [f"data.path={folder / 'scada.csv'}", "data.target=Power", f"out={folder / 'run'}"]
    assert main(["train", "model=nielsen", *keys]) == 0
    return folder


@pytest.fixture(scope="session")
def on_short_data(tmp_path_factory):
    """The command line, with only the end of each shipped series. Python blocks cut their own."""
    folder, paths = tmp_path_factory.mktemp("shipped"), {}
    for name in ht.datasets.names():
        table, paths[name] = pd.read_csv(ht.datasets.path(name)), folder / f"{name}.csv"
        times = table.iloc[:, 0]
        table[times.isin(times.unique()[-ROWS:])].to_csv(paths[name], index=False)

    def command(words):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(ht.datasets, "path", paths.get)
            return main(words)

    return command
