import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from statsmodels.stats.diagnostic import acorr_ljungbox

import hybridtorch as ht
from hybridtorch.errors import ConfigError, DataError
from hybridtorch.models import Parallel, Ridge
from tests.support.contenders import autoregressive, hourly, quick_arima

NAME = "_cost $a_{$"
DATA = pd.concat([hourly(autoregressive(seed=at), at, tz="Europe/Paris") for at in range(2)])


@pytest.fixture(scope="module")
def fitted():
    model = Parallel({"ridge": Ridge(), "last": ht.presets.persistence()}, "dominance")
    return ht.Forecaster(model, 3, decomposition="moving_average", alias=NAME).fit(DATA)


@pytest.fixture(scope="module")
def backtest(fitted):
    return fitted.backtest(DATA, 100, level=80)


def lines(figure, row=0):
    return [line.get_ydata() for line in figure.axes[row].lines]


def test_a_forecast_continues_the_history_and_its_name_is_no_formula(fitted):
    frame = fitted.predict(level=[80, 95])
    figure = ht.plots.forecast(frame, DATA, series=1)
    forecast, actual, _ = lines(figure)
    np.testing.assert_array_equal(forecast[-4:], [DATA["y"].iloc[-1], *frame[NAME][3:]])
    np.testing.assert_array_equal(actual[:-3], DATA["y"][-36:])
    labels = [text.get_text().strip() for text in figure.axes[0].get_legend().get_texts()]
    assert labels == ["95% band", "80% band", r"_cost \$a_{\$", "actual"]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_totals_forecast_continues_the_sum_of_its_members():
    frame = ht.Forecaster("persistence", 3, total="both").fit(DATA).predict()
    _, actual, _ = lines(ht.plots.forecast(frame, DATA, series="both"))
    np.testing.assert_allclose(actual[:-3], DATA.groupby("ds")["y"].sum()[-36:])


def test_a_backtest_is_drawn_at_one_step_into_given_axes(backtest):
    figure = Figure()
    assert ht.plots.backtest(backtest, step=2, series=0, ax=figure.subplots()) is figure
    rows = backtest[backtest["unique_id"] == 0].iloc[1::3]
    np.testing.assert_array_equal(lines(figure), rows[[NAME, "y"]].T)


def test_error_by_step_takes_a_comparison_or_scores(backtest):
    table = ht.compare(autoregressive(), [quick_arima(11)], level=None)
    drawn = lines(ht.plots.error_by_step(table, score="mae"))
    np.testing.assert_array_equal(drawn, table[[f"mae_step{step}" for step in range(1, 12)]])
    scores = ht.score(backtest, DATA, by="step")
    np.testing.assert_array_equal(lines(ht.plots.error_by_step(scores))[0], scores["rmse"])


def test_components_add_up_and_weights_are_the_combiners(fitted):
    figure = ht.plots.components(fitted.components(DATA), series=0)
    np.testing.assert_allclose(lines(figure, 1)[0] + lines(figure, 2)[0], lines(figure)[0])
    model = fitted.models[0]
    combiner = next(part.combiner for part in model.modules() if isinstance(part, Parallel))
    np.testing.assert_array_equal(lines(ht.plots.weights(model)), combiner.weights.T)


def test_residuals_are_those_of_the_first_step(backtest):
    rows = backtest[backtest["unique_id"] == 1].iloc[::3]
    errors = (rows["y"] - rows[NAME]).to_numpy()
    ax = ht.plots.residuals(backtest, series=1).axes[0]
    centred = errors - errors.mean()
    expected = centred[2:] @ centred[:-2] / (centred @ centred)
    assert ax.patches[1].get_height() == pytest.approx(expected)
    assert ax.get_xlabel().endswith(f"{acorr_ljungbox(errors, [10])['lb_pvalue'][10]:.2g})")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda rows: ht.plots.backtest(rows), ConfigError, "Pick one with series="),
        (lambda rows: ht.plots.backtest(rows, series=2), ConfigError, "Unknown series"),
        (lambda rows: ht.plots.backtest(rows, series=0, step=4), ConfigError, "horizon of 3"),
        (lambda rows: ht.plots.backtest(DATA), DataError, "from Forecaster.backtest"),
        (lambda rows: ht.plots.forecast(rows, series=0), DataError, "is a backtest"),
        (lambda rows: ht.plots.forecast(DATA, series=0), DataError, "no column of forecasts"),
        (lambda rows: ht.plots.residuals(rows[:9]), DataError, "at least 10"),
        (lambda rows: ht.plots.error_by_step(rows), DataError, "from ht.compare"),
        (lambda rows: ht.plots.weights(Ridge()), ConfigError, "no fitted weights"),
    ],
)
def test_mistakes_name_their_remedy(backtest, call, error, message):
    with pytest.raises(error, match=message):
        call(backtest)
