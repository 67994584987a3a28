import numpy as np
import pandas as pd
import pytest

import hybridtorch as ht
from hybridtorch.comparison import against_persistence
from hybridtorch.comparison.verdict import Evidence, Losses, Origins
from hybridtorch.models import Ridge
from tests.support.contenders import Logistic, autoregressive, chaotic, quick_arima


def noise(seed):
    return np.random.default_rng(seed).normal(size=400)


@pytest.mark.parametrize("seed", range(4))
def test_white_noise_has_no_winner(seed):
    table = ht.compare(noise(seed), ["nielsen", Ridge()], 1 + seed % 3, level=None)
    assert table.attrs["winner"] is None
    assert "nothing to forecast" in table.attrs["verdict"]


def test_beating_persistence_on_white_noise_is_no_win():
    table = ht.compare(noise(0), [quick_arima()], reference="persistence", level=None)
    assert table.set_index("model")["dm_p"]["arima"] < 0.01
    assert table.attrs["winner"] is None
    assert table.attrs["verdict"].startswith("There is no winner here. ARIMA does beat persistence")


def test_a_fluke_on_short_white_noise_is_no_win():
    table = ht.compare(noise(128)[:100], ["nielsen", Ridge()], 2, level=None)
    assert table["model"][0] == "nielsen"
    assert table.attrs["winner"] is None
    assert "nothing to forecast" in table.attrs["verdict"]


def test_a_slow_series_is_not_taken_for_noise():
    table = ht.compare(autoregressive(seed=1, phi=0.9), [quick_arima()], test=15, level=None)
    assert "nothing to forecast" not in table.attrs["verdict"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_no_hybrid_wins_on_white_noise(seed):
    assert ht.compare(noise(seed), ["auto", "zhang", "mlp"], 3, level=None).attrs["winner"] is None


def test_a_network_that_learns_a_nonlinear_rule_wins():
    table = ht.compare(chaotic(), [ht.presets.mlp(lags=1, hidden=4), Ridge()], level=None)
    assert table.attrs["winner"] == table["model"][0] == "mlp"
    assert table.attrs["verdict"].startswith("mlp is significantly better than ARIMA here.")
    assert "Significantly worse than ARIMA: persistence." in table.attrs["verdict"]


@pytest.mark.parametrize(
    ("last_value", "said"),
    [(0.9, "But it does not beat"), (1.01, "But it is not significantly better than"), (2, None)],
)
def test_a_verdict_says_when_its_winner_does_not_beat_persistence(last_value, said):
    random = np.random.default_rng(0)
    own = random.chisquare(4, 200)
    # Persistence is erratic, so it is not significantly better than ARIMA however low its RMSE.
    erratic = np.where(np.arange(200) % 50, 0, 50) if said else own
    losses = {"hybrid": own, "arima": 1.1 * own}
    losses["persistence"] = last_value * erratic * own.mean() / erratic.mean()
    origins = Origins(pd.DataFrame({"cutoff": range(200), "ds": range(1, 201), "y": 1.0}))
    losses = {name: Losses(x, x**0.5) for name, x in (losses | {"mean": 9 * own}).items()}
    mean = losses.pop("mean")
    rows = {
        name: [x.squared.mean() ** 0.5, *origins.test(x, losses["arima"])]
        for name, x in losses.items()
    }
    table = pd.DataFrame(rows, ["rmse", "dm_stat", "dm_p"]).T.sort_values("rmse")
    winner, sentences = Evidence(table, "arima", origins, losses, mean).on_all()
    assert winner == "hybrid"
    caveats = [each.partition(" persistence")[0] for each in sentences if each.startswith("But")]
    assert caveats == ([said] if said else [])


def test_a_tie_at_the_top_is_named():
    models = {"arima": quick_arima(), "one": Logistic(0.1), "two": Logistic(0.1)}
    verdict = ht.compare(chaotic(), models, level=None).attrs["verdict"]
    assert "cannot tell one from two" in verdict


def test_a_short_test_span_decides_nothing():
    table = ht.compare(chaotic(), [quick_arima(), Logistic()], test=8, level=None)
    assert table.attrs["winner"] is None
    assert table["dm_p"].isna().all()
    assert "It has 8 origins, and a test needs at least 10." in table.attrs["verdict"]


@pytest.mark.parametrize("value", [0.0, 7.0])
def test_a_constant_series_has_no_winner(value):
    table = ht.compare(np.full(100, value), [Ridge()], 2, level=None)
    assert table.attrs["winner"] is None
    assert table["rmse"].max() < 1e-9
    assert "worse than ARIMA:" not in table.attrs["verdict"]


def test_look_ahead_is_shown_beside_its_causal_twin_and_cannot_win():
    options = {"decomposition": "emd", "protocol": "lookahead", "level": None}
    table = ht.compare(autoregressive(phi=0.3), [quick_arima(), Ridge()], **options)
    last = table.iloc[-1]
    assert (last["model"], last["lookahead"]) == ("Ridge_lookahead", True)
    assert last["rmse"] == table["rmse"].min()
    assert np.isnan(last["dm_p"])
    assert table.attrs["winner"] is None
    assert "With look-ahead, Ridge scores" in table.attrs["verdict"]


@pytest.mark.parametrize(
    ("data", "standing"), [(chaotic(), "better"), (autoregressive(), "worse")], ids=["chaos", "ar"]
)
def test_one_model_is_judged_against_persistence_without_a_fit(data, standing):
    data = data.copy()
    data[270] = np.nan
    result = against_persistence(ht.Forecaster(Logistic()).backtest(data), data)
    expected = ht.Forecaster("persistence").backtest(data)["persistence"]
    np.testing.assert_array_equal(result.backtest["persistence"], expected)
    assert result.sentences[0] == f"Logistic is significantly {standing} than persistence here."
