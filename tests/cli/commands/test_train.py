import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hybridtorch as ht

RESULTS = {
    *("metrics.json", "backtest.csv", "forecast.csv", "model.safetensors", "report.html"),
    "config.yaml",
}
AR1 = ["model=arima", "model.order=[1,0,0]"]


def metrics_of(folder):
    return json.loads(Path(folder, "metrics.json").read_text())


def rmse(frame, column):
    return np.sqrt(((frame[column] - frame["y"]) ** 2).mean())


def test_a_run_leaves_its_results_and_can_be_repeated(cli, on_farm, farm):
    shown = cli("train", *on_farm, *AR1).out
    [folder] = Path("outputs").iterdir()
    assert {each.name for each in folder.iterdir()} == RESULTS
    assert {each.name for each in Path().iterdir()} == {"farm.csv", "outputs"}
    for part in ("Read power from farm.csv", "persistence", "ARIMA(1,0,0", str(folder)):
        assert part in shown

    backtest, scores = pd.read_csv(folder / "backtest.csv"), metrics_of(folder)["test"]
    power = farm["power"].to_numpy()
    changes = [power[t + step] - power[t] for t in range(239, 297) for step in (1, 2, 3)]
    assert scores["persistence"]["rmse"] == pytest.approx(np.sqrt(np.mean(np.square(changes))))
    assert scores["arima"]["rmse"] == pytest.approx(rmse(backtest, "arima"))

    data = ht.read("farm.csv", target="power")
    expected = ht.Forecaster(ht.presets.arima(order=[1, 0, 0]), 3).fit(data).predict(level=[80, 95])
    forecast = pd.read_csv(folder / "forecast.csv")
    assert list(forecast) == list(expected)
    np.testing.assert_allclose(forecast.iloc[:, 2:], expected.iloc[:, 2:])

    cli("train", "--config", str(folder / "config.yaml"), "out=again")
    assert metrics_of("again")["fingerprint"] == metrics_of(folder)["fingerprint"]
    assert Path("again/backtest.csv").read_bytes() == (folder / "backtest.csv").read_bytes()


def test_every_transform_of_the_library_is_offered(cli):
    cli("train", "data=sunspots", "model=nielsen", "horizon=1", "transform=sqrt", "out=run")
    assert ht.load("run/model.safetensors").options.transform == "sqrt"


def test_the_validation_score_ignores_the_test_span(cli, on_farm, farm):
    cli("train", *on_farm, "model=nielsen", "out=a")
    farm.loc[240:, "power"] *= 3
    farm.to_csv("farm.csv", index=False)
    cli("train", *on_farm, "model=nielsen", "out=b")
    assert metrics_of("a")["validation"] == metrics_of("b")["validation"]
    assert metrics_of("a")["test"] != metrics_of("b")["test"]


def test_lookahead_shows_both_scores_and_saves_no_model(cli, on_farm):
    keys = ["decomposition=moving_average", "decomposition.length=5", "protocol=lookahead"]
    shown = cli("train", *on_farm, "model=nielsen", *keys, "out=run").out
    backtest, metrics = pd.read_csv("run/backtest.csv"), metrics_of("run")
    assert "LOOK-AHEAD" in shown
    assert rmse(backtest, "nielsen_lookahead") < rmse(backtest, "nielsen")
    assert (metrics["model"], metrics["leaking_model"]) == ("nielsen", "nielsen_lookahead")
    assert set(metrics["files"]) == RESULTS - {"model.safetensors", "forecast.csv"}


@pytest.mark.parametrize("pooling", ["local", "global"])
def test_a_bad_series_is_named_and_names_stay_text(cli, on_farm, farm, pooling):
    names = {"=1+1": 300, "${x}\x1bc": 250, "../short": 3}
    panel = pd.concat(farm.tail(rows).assign(unit=name) for name, rows in names.items())
    panel.to_csv("farm.csv", index=False)
    capacity = "capacity={=1+1:900,${x}\x1bc:850,../short:1}"
    outcome = cli("train", *on_farm, "model=nielsen", f"pooling={pooling}", capacity, "out=run")
    assert "'../short' has 3 observed points" in outcome.err
    assert "\x1b" not in outcome.out + outcome.err
    assert list(metrics_of("run")["failed_series"]) == ["../short"]
    assert "nmae" in metrics_of("run")["test"]["nielsen"]
    highest = pd.read_csv("run/backtest.csv").groupby("unique_id")["nielsen-hi-95"].max()
    assert highest.to_dict() == {"'=1+1": 900, "${x}\x1bc": 850}
    assert {each.name for each in Path().rglob("*")} == {"farm.csv", "run", *RESULTS}


def test_rows_after_the_last_target_supply_future_covariates(cli, on_farm, farm):
    farm.assign(power=farm["power"][:-3]).to_csv("farm.csv", index=False)
    covariates = ["data.future=WIND", "data.past=heading", "data.circular=heading"]
    cli("train", *on_farm, *AR1, *covariates, "out=run")
    forecast = pd.read_csv("run/forecast.csv", parse_dates=["ds"])
    assert forecast["ds"].tolist() == farm["time"][-3:].tolist()
    np.testing.assert_allclose(forecast["arima"], farm["power"][-3:], atol=20)


def test_future_covariates_may_come_later_in_a_file_of_their_own(cli, on_farm, farm):
    farm[:-3].to_csv("farm.csv", index=False)
    farm[["time", "wind"]][-3:].to_csv("weather.csv", index=False)
    assert "future_file=FILE" in cli("train", *on_farm, *AR1, "data.future=wind", "out=run").err
    assert not Path("run/forecast.csv").exists()
    assert "future_file=FILE" in cli("predict", "model_file=run", status=1).err
    cli("predict", "model_file=run", "future_file=weather.csv", "out=f.csv")
    np.testing.assert_allclose(pd.read_csv("f.csv")["arima"], farm["power"][-3:], atol=20)


def test_a_short_series_gets_the_bands_that_it_supports(cli):
    outcome = cli("train", "data=lynx", "model=nielsen", "horizon=1", "test=30", "out=run")
    assert "no 95% band" in outcome.err
    columns = pd.read_csv("run/backtest.csv").columns
    assert "nielsen-hi-80" in columns
    assert "nielsen-hi-95" not in columns


def test_fine_tuning_logs_by_config(cli, on_farm):
    model = ["model=mlp", "model.lags=2", "model.restarts=1", "loss=huber"]
    split = ["decomposition=wavelet", "decomposition.mode=inputs"]
    tuning = ["finetune.enabled=true", "finetune.epochs=2", "trainer=cpu", "trainer.logger=csv"]
    shown = cli("train", *on_farm, *model, *split, *tuning, "out=run").out
    assert "Augmented" in shown
    assert "Fine-tuning" in shown
    assert "val_loss" in pd.read_csv(next(Path("run/training").rglob("metrics.csv")))


def test_a_late_failure_keeps_what_was_made(cli, on_farm, monkeypatch):
    def broken(*_, **__):
        raise OSError("no fonts")

    monkeypatch.setattr("hybridtorch.reporting.report.write_train_report", broken)
    outcome = cli("train", *on_farm, "model=nielsen", "out=run", status=1)
    assert "No report was written. OSError: no fonts" in outcome.err
    assert {each.name for each in Path("run").iterdir()} == RESULTS - {"report.html"}


@pytest.mark.slow
def test_with_no_arguments_it_beats_persistence_on_the_shipped_farm(process):
    process("train")
    [folder] = Path("outputs").iterdir()
    scores = metrics_of(folder)["test"]
    assert {each.name for each in folder.iterdir()} == RESULTS
    assert scores["persistence"]["rmse"] == pytest.approx(1224.61, abs=0.01)
    assert scores["auto"]["rmse"] < 1145


@pytest.mark.slow
def test_ddp_gives_the_forecast_of_one_process(process, on_farm):
    for trainer in ("cpu", "ddp"):
        keys = ["model=zhang", "finetune.enabled=true", "finetune.epochs=3", f"trainer={trainer}"]
        assert "Fine-tuning" in process("train", *on_farm, *keys, f"out={trainer}").out
    alone, shared = (pd.read_csv(f"{each}/forecast.csv")["zhang"] for each in ("cpu", "ddp"))
    np.testing.assert_allclose(shared, alone, rtol=1e-6)
