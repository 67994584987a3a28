import json
from pathlib import Path

import pandas as pd
import pytest

from tests.support.frames import walks


@pytest.mark.slow
def test_totals_quantiles_and_paths_reach_the_files_and_the_scenarios_command(cli):
    walks(100).to_csv("fleet.csv", index=False)
    options = "model=persistence horizon=3 workers=1 level=80 quantiles=[0.25] paths=20 out=run"
    cli("train", "data.path=fleet.csv", "total={ab:[a,b],all:[ab,c]}", *options.split())
    forecast = pd.read_csv("run/forecast.csv")
    assert list(forecast["unique_id"].unique()) == ["a", "b", "c", "ab", "all"]
    assert forecast.notna().all(axis=None)
    scores = json.loads(Path("run/metrics.json").read_text())["test"]["persistence"]
    assert {"pinball", "energy_score"} <= set(scores)
    assert "is the sum of" in Path("run/report.html").read_text(encoding="utf-8")

    cli("scenarios", "forecast=run/forecast.csv", "out=energy.csv")
    mean = forecast.query("unique_id == 'all'").filter(like="-path-").sum().mean()
    assert pd.read_csv("energy.csv")["persistence"].iloc[-1] == pytest.approx(mean)
    cli("scenarios", "forecast=run/backtest.csv", "ramp=1000", "within=2h", "out=ramps.csv")
    assert (pd.read_csv("ramps.csv")[["probability", "happened"]] == 0).all(axis=None)
    assert "paths=" in cli("scenarios", "forecast=fleet.csv", status=1).err
