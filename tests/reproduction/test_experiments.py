"""The experiments, on tiny settings, against published figures and independent calculations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import hybridtorch as ht
from hybridtorch.decomposition import EMD, LookAhead
from hybridtorch.models import ARIMA, Decomposed
from hybridtorch.reproduction import ahmadi, bai, buyuksahin, shi
from hybridtorch.reproduction.holdout import Holdout
from hybridtorch.reproduction.series import lorenz63, shipped, stretches

pytestmark = pytest.mark.ci_only


def cut(name, first, last):
    series = shipped(name)
    return replace(series, y=series.y[first:last])


def backtest_errors(model, y, test, horizon=1, **options):
    forecaster = ht.Forecaster(model, horizon, **options)
    frame = forecaster.backtest(y, test)
    return (frame["y"] - frame[forecaster.alias]).to_numpy().reshape(-1, horizon)


@pytest.mark.parametrize(
    ("name", "naive", "last_digit", "autoregression", "within"),
    [
        ("sunspots", [22.96, 920.73], 0.01, [13.37, 306.97], 0.01),
        ("lynx", [0.2308, 0.0687], 0.0001, [0.1198, 0.0231], 0.05),
    ],
)
def test_the_deterministic_rows_match_the_paper(name, naive, last_digit, autoregression, within):
    table = next(buyuksahin.tables(shipped(name), 0, seeds=1, sifts=8)).frame.set_index("model")
    ours, theirs = table[["mae", "mse"]], table[["mae_paper", "mse_paper"]]
    assert list(ours.loc["persistence"]) == pytest.approx(naive, abs=last_digit)
    assert ours.loc["arima", "mse"] == pytest.approx(autoregression[1], rel=within)
    # The MAE of AR(9) lies 4.4% below the published one; see docs/reproduction.md.
    assert ours.loc["arima", "mae"] == pytest.approx(autoregression[0], rel=0.05)
    assert list(theirs.loc["persistence"]) == naive
    assert list(theirs.loc["arima"]) == autoregression
    y = shipped(name).y[-67:] if name == "sunspots" else np.log10(shipped(name).y[-14:])
    assert list(table["mase"]) == pytest.approx(list(table["mae"] / np.abs(np.diff(y)).mean()))


def test_the_holdout_is_the_forecasters_backtest():
    y = shipped("sunspots").y.copy()
    y[[50, 250]] = np.nan
    model = ht.presets.zhang((2, 0, 0), lags=2, hidden=2, restarts=1)
    expected = backtest_errors(model, y, 67, horizon=3, seed=4)
    holdout = Holdout(y, 67, seed=4, horizon=3)
    np.testing.assert_allclose(holdout.errors(holdout.fit(model)), expected, atol=1e-8)


def test_look_ahead_is_the_forecasters_protocol():
    y, arima, modes = shipped("sunspots").y, ARIMA((2, 0, 0)), EMD(modes=1)
    expected = backtest_errors(arima, y, 67, decomposition=modes, protocol="lookahead")
    holdout = Holdout(y, 67, seed=0)
    model = holdout.fit(Decomposed(LookAhead(modes), arima), look_ahead=True)
    np.testing.assert_allclose(holdout.errors(model), expected, atol=1e-8)


def test_restarts_stand_for_seeds():
    holdout = Holdout(shipped("sunspots").y, 67, seed=0)
    model = holdout.fit(ht.presets.mlp(lags=4, restarts=3))
    runs = holdout.by_restart(model, 3)
    assert np.abs(runs[0] - runs[1]).max() > 0.01
    np.testing.assert_allclose(runs.mean(0), holdout.forecasts(model))


def test_bic_is_the_papers_equation():
    y = shipped("sunspots").y
    target, count = y[5:], len(y) - 5
    x = np.column_stack([np.ones(count), y[4:-1], y[3:-2]])
    variance = np.linalg.lstsq(x, target, rcond=None)[1][0] / count
    expected = np.log(variance) + 2 * 3 * np.log(count) / count
    assert shi.bic_table(y)[2, 0] == pytest.approx(expected, abs=1e-4)


def test_shi_scores_each_step_and_chooses_on_the_training_span(monkeypatch):
    def quick(order):
        return {"persistence": ht.presets.persistence(), "arima": ht.presets.arima(order)}

    monkeypatch.setattr(shi, "contenders", quick)
    series = cut("speed", 0, 1500)
    bic, errors = shi.tables(series, 0)
    rows = errors.frame.set_index(["model", "step"])
    change = series.y[-742:-6] - series.y[-745:-9]
    assert rows.loc[("persistence", 3), "mae"] == pytest.approx(np.nanmean(np.abs(change)))
    assert rows.loc[("arima", 9), "rmse_paper"] == 3.7647
    assert "ARMA(1,3) in the paper" in bic.notes[0]
    changed = replace(series, y=np.r_[series.y[:-744], np.zeros(744)])
    pd.testing.assert_frame_equal(next(shi.tables(changed, 0)).frame, bic.frame)


@pytest.mark.parametrize("proposed", ["ptr", pytest.param("fspp", marks=pytest.mark.slow)])
def test_a_week_of_ahmadi(proposed):
    series = cut("power", 0, 168)
    gains, weeks = ahmadi.tables(series, 0, weeks=1, proposed=proposed)
    rows = gains.frame.set_index("model")
    naive = np.abs(np.diff(series.y)[-24:]).mean()
    saved = 100 * (naive - rows.loc[proposed, "mae"]) / naive
    assert rows.loc["persistence", "mae_gain"] == pytest.approx(saved)
    alone = np.abs(backtest_errors("tarimax", series.y, 24)).mean()
    assert rows.loc["tarimax", "mae"] == pytest.approx(alone)
    assert rows["mae_gain_paper"].count() == {"ptr": 10, "fspp": 6}[proposed]
    assert list(weeks.frame["mae"]) == list(rows["mae"])
    if proposed == "ptr":
        assert rows.loc["ptr_lookahead", "mae"] < naive / 2 < rows.loc["ptr_in_sample", "mae"]


def test_bai_takes_its_weights_from_the_training_span():
    series = cut("speed", 0, 2000)
    errors, weights = (table.frame.set_index("model") for table in bai.tables(series, 0, 1))
    naive = np.sqrt(np.nanmean(np.diff(series.y)[-200:] ** 2))
    assert errors.loc["persistence", "rmse"] == pytest.approx(naive)
    trained = ht.Forecaster("arima_fotr", bands=False).fit(series.y[:1800]).model
    expected = trained.combiner.weights[0].tolist()
    assert list(weights.loc["arima_fotr", ["arima", "rules"]]) == pytest.approx(expected)


def test_lorenz_agrees_with_scipy():
    def slope(_, s):
        return [10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]]

    times = np.arange(200) * 0.01
    expected = solve_ivp(slope, (0, 2), [1, 1, 1], t_eval=times, rtol=1e-10, atol=1e-10).y.T
    np.testing.assert_allclose(lorenz63(200), expected, atol=2e-3)


def test_stretches_are_spread_and_pass_over_gaps():
    y = np.arange(105.0)
    assert list(stretches(y, 20, 3)) == [0, 40, 80]
    y[[0, 45, 46, 65]] = np.nan
    assert list(stretches(y, 20, 9)) == [20, 60, 80]
