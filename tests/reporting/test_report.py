import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox

import hybridtorch as ht
from hybridtorch.auditing import audit_forecasts
from hybridtorch.comparison import against_persistence, run_comparison
from hybridtorch.errors import HybridTorchWarning
from hybridtorch.forecaster import run_backtest
from hybridtorch.models import Residual, Ridge
from hybridtorch.options import Plan
from hybridtorch.reporting.report import views, write_compare_report, write_train_report
from tests.support.contenders import Fragile, Logistic, autoregressive, chaotic, hourly, quick_arima
from tests.support.pages import HOSTILE, Page, train_report

SECTIONS = "verdict forecast scores backtest steps components model residuals data audit repeat"


def compare_report(folder, data, *arguments, **options):
    result = run_comparison(data, *arguments, **options)
    write_compare_report(folder / "report.html", result, data)
    return Page((folder / "report.html").read_text(encoding="utf-8"))


def test_the_page_is_complete_and_loads_nothing(hostile_report):
    page = hostile_report
    assert [name for name in page.text if name in SECTIONS.split()] == SECTIONS.split()
    assert all(link.startswith("data:") or link[1:] in page.text for link in page.links)
    assert page.result.sentences[0] in page.words("verdict")
    assert "Europe/Paris" in page.words("data")
    assert "No look-ahead found." in page.words("audit")
    assert f"hybridtorch{ht.__version__}" in page.words("repeat")


def test_names_stay_text(hostile_report):
    assert (hostile_report.tags["em"], hostile_report.tags["script"]) == (0, 2)
    for section in ("verdict", "forecast", "scores", "model", "data", "repeat"):
        assert HOSTILE in hostile_report.words(section)


def test_charts_hold_the_runs_values(hostile_report):
    page = hostile_report
    ahead = page.forecast[page.forecast["unique_id"] == "second"]
    edges = ahead[[f"{HOSTILE}-lo-80", f"{HOSTILE}-hi-80"]].T
    np.testing.assert_allclose(page.charts("forecast")[1]["80% band"][:, -3:], edges, atol=1e-3)
    third = page.result.backtest.query("unique_id == 'second'").iloc[2::3]
    np.testing.assert_allclose(page.charts("backtest")[5][HOSTILE], third[HOSTILE], atol=1e-3)
    np.testing.assert_allclose(page.charts("backtest")[5]["actual"], third["y"], atol=1e-3)
    np.testing.assert_allclose(sum(page.charts("model")[0].values()), 1, atol=1e-3)
    actual, _, last = page.charts("components")[:3]
    np.testing.assert_allclose(last["last"][1:], actual["actual"][:-1], atol=2e-3)


def test_ljung_box_equals_statsmodels(hostile_report):
    rows = hostile_report.result.backtest.query("unique_id == 'second'").iloc[::3]
    expected = acorr_ljungbox(rows["y"] - rows[HOSTILE], [1, 10, 24, 48])
    assert "Q" + "".join(f"{q:.1f}" for q in expected["lb_stat"]) in hostile_report.words(
        "residuals"
    )


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_components_add_up_at_any_scale(tmp_path, scale):
    data = autoregressive(900) * scale
    forecaster = ht.Forecaster(Ridge(), decomposition="moving_average")
    actual, *parts = train_report(tmp_path, data, forecaster).charts("components")
    np.testing.assert_allclose(actual["actual"], data[-300:], rtol=1e-3)
    total = sum(values for part in parts for values in part.values())
    np.testing.assert_allclose(total, data[-300:], rtol=1e-3)


def test_a_constant_series_at_horizon_one(tmp_path):
    page = train_report(tmp_path, np.full(100, 7.0), ht.Forecaster(Ridge()))
    assert page.charts("forecast")[0]["Ridge"][-1] == pytest.approx(7)
    assert "all the same" in page.words("residuals")
    assert "steps" not in page.text
    assert "nan" not in page.words("verdict") + page.words("scores")


def test_yearly_origins_a_horizon_apart_join_up_and_keep_their_gaps(tmp_path):
    data = ht.datasets.load("sunspots")
    data.loc[250:252, "y"] = np.nan
    page = train_report(tmp_path, data, ht.Forecaster(Ridge(), 4), test=60, stride=4)
    np.testing.assert_allclose(page.charts("backtest")[0]["actual"], data["y"][-60:], atol=0.01)
    assert "4 steps of 1 year" in page.words("forecast")


def test_a_day_ahead_report_names_the_steps_that_it_keeps(tmp_path):
    data, forecaster = hourly(autoregressive(600)), ht.Forecaster(Ridge(), 39, bands=False)
    result = against_persistence(forecaster.backtest(data, day_ahead="09:00"), data)
    forecast = forecaster.fit(data).predict(day_ahead="09:00")
    write_train_report(tmp_path / "report.html", result, data, forecaster, forecast)
    page, day = Page((tmp_path / "report.html").read_text("utf-8")), forecast["ds"].iloc[0].date()
    assert f"The 24 steps of 1 hour from {day}" in page.words("forecast")
    assert "Over steps 15 to 38 from" in page.words("scores")
    assert "a day-ahead backtest keeps none" in page.words("residuals")


def test_a_large_panel_is_cut_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(views, "_MOST_VALUES", 400)
    monkeypatch.setattr(views, "MOST_SERIES", 2)
    data = pd.concat([hourly(autoregressive(seed=at), at) for at in range(3)])
    page = train_report(tmp_path, data, ht.Forecaster("persistence", 3), level=None)
    assert "first 2 of 3 series" in page.words("forecast")
    assert [len(chart["actual"]) for chart in page.charts("backtest")] == [50] * 6
    assert "Only the last 50 points" in page.words("backtest")


@pytest.mark.slow
@pytest.mark.parametrize(("series", "points"), [(1, 175_000), (100, 2_500)])
def test_the_size_is_bounded(tmp_path, series, points):
    data = pd.concat([hourly(autoregressive(points, at), at) for at in range(series)])
    page = train_report(tmp_path, data, ht.Forecaster(Ridge(), 6), level=[80, 95])
    assert page.path.stat().st_size < 6e6
    assert len(page.charts("forecast")) == series


def test_a_look_ahead_run_is_flagged_and_has_no_forecast(tmp_path):
    data, path = autoregressive(), tmp_path / "report.html"
    leaking = ht.Forecaster(Ridge(), decomposition="emd", protocol="lookahead")
    result = run_backtest(leaking, data, Plan(0.2))
    backtest, fitted = result.frame, result.fitted
    result = against_persistence(backtest, data)
    write_train_report(path, result, data, fitted, audit=audit_forecasts(fitted, data))
    page = Page(path.read_text(encoding="utf-8"))
    assert "Look-ahead. The scores of Ridge_lookahead" in page.words("verdict")
    assert "LOOK-AHEAD FOUND" in page.words("audit")
    assert not page.charts("forecast")
    assert len(page.charts("components")) > 2


def test_a_comparison_forecasts_with_its_winner_and_lists_failures(tmp_path):
    data = chaotic()
    with pytest.warns(HybridTorchWarning):
        page = compare_report(tmp_path, data, [quick_arima(), Logistic(), Fragile()])
    expected = 3.99 * data[-1] * (1 - data[-1])
    assert page.charts("forecast")[0]["Logistic"][-1] == pytest.approx(expected, abs=1e-3)
    assert "Fragile failed." in page.words("scores")
    assert "out of <luck>" in page.words("scores")
    assert "ARIMA(1,0,0" in page.words("model")


def test_missing_future_covariates_cost_only_the_forecast(tmp_path):
    data = hourly(autoregressive()).assign(wind=autoregressive(seed=1))
    page = compare_report(tmp_path, data, [Residual(Ridge(), Ridge())], 2, future=["wind"])
    assert "no value of the future covariate 'wind'" in page.words("forecast")
    assert [list(chart) for chart in page.charts("components")] == [
        ["actual"],
        ["base"],
        ["corrector"],
    ]
