"""update, predict and monitor, as a scheduler runs them."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hybridtorch as ht
from hybridtorch.cli.runs.folder import claimed

QUICK = ["model=arima", "model.order=[1,0,0]", "out=run"]


@pytest.mark.parametrize(
    ("model", "history", "days"),
    [("nielsen", 400, 2), pytest.param("auto", 4000, 30, marks=pytest.mark.slow)],
)
def test_a_replay_of_the_farm_gives_the_backtests_forecasts(cli, model, history, days):
    farm = ht.datasets.load("la_haute_borne")[["unique_id", "ds", "y"]].tail(history + 24 * days)
    export = farm.drop(columns="unique_id").rename(columns={"ds": "time", "y": "power_kw"})
    export[:history].to_csv("history.csv", index=False)
    cli("train", "data.path=history.csv", f"model={model}", "horizon=24", "test=24", "out=run")
    issued = []
    for now in range(history, len(farm), 24):
        cli("predict", "model_file=run", "keep=true", "level=80", "out=today.csv")
        issued.append(pd.read_csv("today.csv"))
        export[now - 6 : now + 24].to_csv("logger.csv", index=False)
        cli("update", "model_file=run", "data.path=logger.csv")

    expected = ht.Forecaster(model, 24).backtest(farm, 24 * days, stride=24, level=80)
    columns = [f"{model}{edge}" for edge in ("", "-lo-80", "-hi-80")]
    np.testing.assert_allclose(pd.concat(issued)[columns], expected[columns], rtol=1e-7, atol=1e-6)

    assert "No refit is needed" in cli("monitor", "model_file=run").out
    days = pd.read_csv("run/journal/monitor.csv")
    [scores] = ht.score(expected, farm).to_dict("records")
    for name in ("mae", "bias", "coverage-80"):
        assert days[name].mean() == pytest.approx(scores[name], rel=1e-6)
    errors = np.square(days[["rmse", "persistence_rmse"]]).mean()
    assert 1 - np.sqrt(errors.iloc[0] / errors.iloc[1]) == pytest.approx(scores["skill"])
    assert "No refit is needed" in Path("run/journal/monitor.html").read_text("utf-8")


@pytest.mark.slow
def test_a_drift_asks_for_a_refit_until_there_is_one(cli, on_farm, farm):
    cli("train", *on_farm, *QUICK)
    assert "holds no forecasts yet" in cli("monitor", "model_file=run", status=1).err
    later = pd.concat([farm] * 2, ignore_index=True).assign(power=lambda rows: rows["power"] + 2000)
    later["time"] = pd.date_range(farm["time"].iloc[-1], periods=601, freq="h")[1:]
    for day in range(1, 12):
        later[: 24 * day].to_csv("new.csv", index=False)
        cli("update", "model_file=run", "data.path=new.csv")
        assert "Kept the forecast" in cli("predict", "model_file=run").out
    shown = cli("monitor", "model_file=run", "out=pages", status=3).out
    assert "the forecasts are too low" in shown
    assert "REFIT" in Path("pages/monitor.html").read_text("utf-8")

    cli("train", "--config", "run/config.yaml", "data.path=new.csv", "out=run")
    assert "Too early to say" in cli("monitor", "model_file=run").out


def test_a_file_without_a_value_updates_and_moves_the_gate_to_its_day(cli, on_farm, farm):
    cli("train", *on_farm, "model=persistence", "horizon=48", "test=48", "bands=false", "out=run")
    today = pd.Timestamp(farm["time"].iloc[-1]).normalize() + pd.Timedelta("1D")
    farm[-1:].assign(time=today, power=np.nan).to_csv("new.csv", index=False)
    cli("update", "model_file=run", "data.path=new.csv")
    cli("predict", "model_file=run", "day_ahead=09:00", "out=next.csv")
    assert pd.Timestamp(pd.read_csv("next.csv")["ds"][0]) == today + pd.Timedelta("1D")


def test_a_file_of_one_row_updates_and_a_full_disk_loses_nothing(cli, on_farm, farm):
    resource = pytest.importorskip("resource")
    farm[:-1].to_csv("farm.csv", index=False)
    farm[-1:].to_csv("new.csv", index=False)
    cli("train", *on_farm, *QUICK)
    model, keys = Path("run/model.safetensors"), ["update", "model_file=run", "data.path=new.csv"]
    before, limits = model.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) // 2, limits[1]))
    try:
        outcome = cli(*keys, status=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "Cannot write" in outcome.err
    assert "run" in outcome.err
    assert model.read_bytes() == before

    for left_by_a_kill in ("run/.updating/.0.partial", "run/journal/measured/.0.partial.parquet"):
        Path(left_by_a_kill).parent.mkdir(exist_ok=True, parents=True)
        Path(left_by_a_kill).touch()
    assert "ends at 2024-01-13 11:00" in cli(*keys).out
    assert not list(Path("run").rglob(".*"))


@pytest.mark.slow
def test_two_updates_at_once_both_count(cli, on_farm, farm):
    farm[:280].to_csv("farm.csv", index=False)
    cli("train", *on_farm, "model=mlp", "model.lags=8", "out=run")
    with claimed("run"):
        for part in (0, 1):
            farm[280 + 15 * part : 295 + 15 * part].to_csv(f"{part}.csv", index=False)
        command = [sys.executable, "-m", "hybridtorch", "update", "model_file=run"]
        both = [subprocess.Popen([*command, f"data.path={part}.csv"]) for part in (0, 1)]
    assert [each.wait(600) for each in both] == [0, 0]
    forecaster = ht.load("run/model.safetensors")
    whole = farm.rename(columns={"time": "ds", "power": "y"})
    np.testing.assert_allclose(forecaster.predict()["mlp"], forecaster.predict(whole)["mlp"])


@pytest.mark.slow
def test_a_fleet_with_its_total_on_a_day_ahead_schedule(cli):
    fleet = ht.datasets.load("la_haute_borne_turbines")[["unique_id", "ds", "y"]]
    fleet = fleet[fleet["ds"] < pd.Timestamp("2014-02-20 09:00", tz="UTC")]
    times, schedule = fleet["ds"].unique(), "day_ahead=09:00 Europe/Paris"
    fleet[fleet["ds"] < times[-72]].to_csv("fleet.csv", index=False)
    keys = [
        "data.path=fleet.csv",
        "horizon=39",
        "test=100",
        "total=farm",
        "neighbours=true",
        schedule,
    ]
    cli("train", *keys, "model=arima", "model.order=[1,0,0]", "out=run")
    cli("predict", "model_file=run", "keep=true", schedule, "paths=3", "out=f.csv")
    fleet.to_csv("new.csv", index=False)
    cli("update", "model_file=run", "data.path=new.csv")
    cli("monitor", "model_file=run")

    issued = pd.read_csv("f.csv", parse_dates=["ds"]).query("unique_id == 'farm'").set_index("ds")
    errors = issued["arima"] - fleet.groupby("ds")["y"].sum(min_count=4)
    scores = pd.read_csv("run/journal/monitor.csv", index_col="unique_id")
    assert scores.loc["farm", "mae"] == pytest.approx(errors.abs().mean())
    assert pd.read_parquet("run/journal/forecasts")["step"].agg(["min", "max"]).tolist() == [15, 38]
    cli("compare", *keys, "models=nielsen", "quantiles=[0.1,0.9]", "out=both")


@pytest.mark.slow
def test_weather_runs_come_as_a_second_file(cli, on_farm, farm):
    runs = pd.concat(
        farm.loc[at + 1 : at + 12, ["time", "wind"]].assign(issued=farm["time"][at])
        for at in range(0, 295, 3)
    )
    runs[runs["issued"] < farm["time"][270]].to_csv("runs.csv", index=False)
    runs[runs["issued"] >= farm["time"][270]].to_csv("new runs.csv", index=False)
    farm[["time", "power"]][:270].to_csv("farm.csv", index=False)
    farm[["time", "power"]][270:290].to_csv("new.csv", index=False)
    keys = [*on_farm, "future_file=runs.csv", "data.future=WIND"]
    cli("train", *keys, *QUICK, "quantiles=[0.1,0.9]")
    cli("update", "model_file=run", "data.path=new.csv", "future_file=new runs.csv")
    cli("predict", "model_file=run", "quantiles=0.5", "out=f.csv")

    data = farm.rename(columns={"time": "ds", "power": "y"})[["ds", "y"]][:290]
    expected = ht.load("run/model.safetensors").predict(
        data, future=runs.rename(columns={"time": "ds"}), quantiles=[0.5]
    )
    np.testing.assert_allclose(pd.read_csv("f.csv")["arima-q-50"], expected["arima-q-50"])
    assert "arima-q-90" in pd.read_csv("run/forecast.csv")
    cli("audit", *keys, "model=arima", "model.order=[1,0,0]", "cuts=1", "run_delay=1h")
    cli("compare", *keys, "models=nielsen", "cutoffs=[2024-01-10 09:00,2024-01-11]", "out=both")
    assert pd.read_csv("both/backtest.csv")["cutoff"].nunique() == 2
    cli("export", "model_file=run", "out=model.pt")


@pytest.mark.slow
def test_forecasting_imports_nothing_that_only_fitting_needs(cli, process, on_farm):
    cli("train", *on_farm, *QUICK)
    log = process("predict", "model_file=run", "out=f.csv", python=["-X", "importtime"]).err
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "lightning.pytorch" in imported
    assert not {"scipy", "statsmodels", "matplotlib", "torchmetrics", "torch._dynamo"} & imported
    assert Path("f.csv").read_bytes() == Path("run/forecast.csv").read_bytes()
