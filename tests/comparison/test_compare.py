import numpy as np
import pandas as pd
import pytest
from scipy import stats
from utilsforecast import losses
from utilsforecast.evaluation import evaluate

import hybridtorch as ht
from hybridtorch.comparison import run_comparison
from hybridtorch.errors import ConfigError, DataError, HybridTorchWarning
from hybridtorch.evaluation.significance import diebold_mariano
from hybridtorch.models import Ridge
from tests.support.contenders import Fragile, Logistic, autoregressive, chaotic, hourly, quick_arima


@pytest.fixture(scope="module")
def panel():
    frame = pd.concat([hourly(autoregressive(seed=at), f"t{at}") for at in range(2)])
    frame.iloc[[50, 280, 590], 2] = np.nan
    return frame


@pytest.fixture(scope="module")
def result(panel):
    return run_comparison(panel, [Ridge()], 3, 60)


def test_the_baselines_join_and_all_share_their_origins(result, panel):
    table = result.frame()
    assert set(table["model"]) == {"persistence", "arima", "Ridge"}
    assert table["rmse"].is_monotonic_increasing
    assert (table["n"] == 2 * 58 * 3 - 2 * 3).all()
    assert (table["fit_seconds"] > 0).all()
    alone = ht.Forecaster(Ridge(), 3).backtest(panel, 60, level=80)
    pd.testing.assert_frame_equal(result.backtest[alone.columns], alone)


def test_utilsforecast_gives_the_same_scores(result):
    models = list(result.scores["model"])
    theirs = evaluate(result.backtest.drop(columns="cutoff"), [losses.mae, losses.rmse], models)
    for score in ("mae", "rmse"):
        ours = result.by_series.pivot(index="unique_id", columns="model", values=score)
        np.testing.assert_allclose(theirs[theirs["metric"] == score][models], ours[models])


def test_utilsforecast_takes_a_backtest_as_it_is():
    data = autoregressive()
    backtest = ht.Forecaster(Ridge(), 2).backtest(data, 50, level=80)
    by_cutoff = evaluate(backtest, [losses.mae, losses.mse]).groupby("metric")["Ridge"].mean()
    ours = ht.score(backtest, data).iloc[0]
    assert (by_cutoff["mae"], by_cutoff["mse"] ** 0.5) == pytest.approx(
        ours[["mae", "rmse"]].tolist()
    )


def test_scores_by_step_skill_and_coverage_follow_from_the_backtest(result):
    rows, row = result.backtest.dropna(), result.frame().set_index("model").loc["Ridge"]
    errors = rows["Ridge"] - rows["y"]
    last = errors[rows["ds"] - rows["cutoff"] == pd.Timedelta(hours=3)]
    assert row["mae_step3"] == pytest.approx(last.abs().mean())
    assert row["rmse_step3"] == pytest.approx(last.pow(2).mean() ** 0.5)
    ratio = errors.pow(2).sum() / (rows["persistence"] - rows["y"]).pow(2).sum()
    assert row["skill"] == pytest.approx(1 - ratio**0.5)
    inside = rows["y"].between(rows["Ridge-lo-80"], rows["Ridge-hi-80"])
    assert row["coverage-80"] == pytest.approx(inside.mean())


def test_the_test_is_on_one_loss_an_origin_then_adjusted(result):
    rows, table = result.backtest.dropna(), result.scores.set_index("model")
    errors = rows[table.index].sub(rows["y"], axis=0)
    squared, signed = (x.groupby(rows["cutoff"]).sum() for x in (errors**2, errors))
    statistics, p = {}, {}
    for name in ("Ridge", "persistence"):
        pair = [name, "arima"]
        statistics[name], p[name] = diebold_mariano(
            *squared[pair].to_numpy().T, 3, signed[pair].to_numpy().T
        )
    first, second = sorted(p, key=p.get)
    assert table["dm_stat"][first] == pytest.approx(statistics[first])
    assert table["dm_p"][first] == pytest.approx(2 * p[first])
    assert table["dm_p"][second] == pytest.approx(max(p[second], table["dm_p"][first]))
    assert np.isnan(table["dm_p"]["arima"])


def test_copies_of_a_series_add_no_evidence():
    one = hourly(autoregressive())
    copies = pd.concat([one.assign(unique_id=name) for name in "abc"])
    tables = [ht.compare(data, [quick_arima(), Ridge()], level=None) for data in (one, copies)]
    np.testing.assert_allclose(tables[0]["dm_p"], tables[1]["dm_p"], rtol=1e-6)


def test_seeds_give_a_mean_a_spread_and_welchs_test():
    data, seeds = chaotic(), [3, 5, 8]
    models = {"arima": quick_arima(), "fine": Logistic(0.1), "rough": Logistic(0.3)}
    table = ht.compare(data, models, seeds=seeds, level=None, reference="rough").set_index("model")
    rmse = {
        name: [
            ht.score(ht.Forecaster(models[name], seed=seed).backtest(data), data)["rmse"][0]
            for seed in seeds
        ]
        for name in ("fine", "rough")
    }
    assert table["rmse"]["fine"] == pytest.approx(np.mean(rmse["fine"]))
    assert table["rmse_std"]["fine"] == pytest.approx(np.std(rmse["fine"], ddof=1))
    expected = stats.ttest_ind(rmse["fine"], rmse["rough"], equal_var=False).pvalue
    assert table["welch_p"]["fine"] == pytest.approx(expected)
    assert table.loc[["fine", "arima"], "seeds"].tolist() == [3, 1]
    assert table["rmse_std"]["arima"] == 0


def test_a_failing_model_is_listed_last_and_the_others_go_on():
    with pytest.warns(HybridTorchWarning, match="Fragile failed"):
        table = ht.compare(chaotic(), [Fragile(), quick_arima(), Logistic()])
    assert table["model"].iloc[-1] == "Fragile"
    assert "ZeroDivisionError: out of <luck>" in table["error"].iloc[-1]
    assert table["rmse"].notna().tolist() == [True, True, True, False]
    assert "Failed, and not compared: Fragile." in table.attrs["verdict"]


def test_persistence_stands_in_for_a_reference_that_failed():
    with pytest.warns(HybridTorchWarning, match="Fragile failed"):
        table = ht.compare(chaotic(), [Fragile(), quick_arima()], reference="Fragile")
    assert table.attrs["reference"] == "persistence"
    assert "Persistence stands in for Fragile" in table.attrs["verdict"]


@pytest.mark.filterwarnings("ignore::hybridtorch.errors.HybridTorchWarning")
def test_a_series_that_one_model_loses_is_left_out_for_all():
    data = pd.concat([hourly(chaotic(80) + 100 * (at == 3), f"t{at}") for at in range(4)])
    table = ht.compare(data, [quick_arima(), Fragile(50)], test=20, level=None)
    assert (table["n"] == 60).all()
    assert list(table.attrs["failures"]) == ["t3"]
    assert "Left out for every model: series 't3'." in table.attrs["verdict"]


def test_a_band_that_the_data_cannot_support_is_dropped_with_a_warning():
    with pytest.warns(HybridTorchWarning, match="without its 95% band"):
        table = ht.compare(autoregressive(70), [quick_arima()], test=15, level=[80, 95])
    assert table["coverage-80"].notna().all()
    assert "coverage-95" not in table


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"models": ["zang"]}, ConfigError, "Did you mean 'zhang'"),
        ({"models": [Ridge(), Ridge()]}, ConfigError, "Two models are called"),
        ({"models": {"arima": Ridge()}}, ConfigError, "name of a baseline"),
        ({"models": [quick_arima(1), ht.Forecaster("mlp", 2)]}, ConfigError, "horizons"),
        ({"reference": "mlp"}, ConfigError, "Unknown reference"),
        ({"seeds": [1, 1]}, ConfigError, "different seeds"),
        ({"seeds": 0}, ConfigError, "at least 1"),
        ({"capacty": 5}, ConfigError, "Did you mean 'capacity'"),
        ({"level": 0.9}, ConfigError, "did you mean 90"),
        ({"test": 1.5}, ConfigError, "test must be"),
        ({"test": 300}, DataError, "needs at least"),
        ({"past": ["wind"]}, DataError, "wind"),
    ],
)
def test_mistakes_are_raised_not_listed(arguments, error, message):
    with pytest.raises(error, match=message):
        ht.compare(autoregressive(), **{"models": []} | arguments)
