"""ARIMA's order search and backtest. Every side gets the series with its gaps filled."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks import series
from benchmarks.bench import Bench
from benchmarks.findings import Finding, speed_up
from benchmarks.series import HORIZON
from benchmarks.stopwatch import Stopwatch

Order = tuple[int, int, int]
_MOST = 5


def order_search(bench: Bench) -> Iterator[Finding]:
    """the best of 6 x 6 ARMA orders by BIC, on La Haute Borne's 14,016 training points"""
    y = series.filled(series.shipped())
    y = y[: series.training_size(y)]
    ours = bench.run(_our_search, y)
    order, bic = ours.result
    stepwise = bench.run_peer(_auto_arima, y)
    yield speed_up("statsforecast's AutoARIMA", ours.seconds, stepwise.seconds, 5)
    yield Finding("AutoARIMA chose {}, with BIC {:.1f}".format(*stepwise.result))
    grid = bench.run(_statsmodels_grid, y)
    yield speed_up("a statsmodels grid", ours.seconds, grid.seconds, 100)
    best = min(grid.result, key=grid.result.get)
    yield Finding(
        f"chose {order}, with BIC {bic:.1f}; the grid's best is {best}, {grid.result[best]:.1f}",
        "within 2",
        bic <= grid.result[best] + 2,
    )


def _our_search(watch: Stopwatch, y: np.ndarray) -> tuple[Order, float]:
    import hybridtorch as ht

    forecaster = ht.Forecaster(ht.models.ARIMA((None, 0, None), max_order=_MOST), bands=False)
    forecaster.fit(y[:200])
    for _ in range(3):
        with watch.lap():
            forecaster.fit(y)
    return tuple(forecaster.model.fitted_order), forecaster.model.score


def _statsmodels_grid(watch: Stopwatch, y: np.ndarray) -> dict[Order, float]:
    from statsmodels.tsa.arima.model import ARIMA

    # Standardised, the series suits the optimiser; the BIC is then put back in the units of y.
    scaled, shift = (y - y.mean()) / y.std(), 2 * len(y) * np.log(y.std())
    ARIMA(scaled[:200], order=(1, 0, 1)).fit()
    orders = product(range(_MOST + 1), [0], range(_MOST + 1))
    with watch.lap():
        return {order: ARIMA(scaled, order=order).fit().bic + shift for order in orders}


def _auto_arima(watch: Stopwatch, y: np.ndarray) -> tuple[Order, float]:
    from statsforecast.models import AutoARIMA

    search = AutoARIMA(d=0, max_p=_MOST, max_q=_MOST, seasonal=False, ic="bic")
    search.fit(y[:200])
    for _ in range(3):
        with watch.lap():
            search.fit(y)
    p, q = search.model_["arma"][:2]
    return (int(p), 0, int(q)), float(search.model_["bic"])


def backtest(bench: Bench) -> Iterator[Finding]:
    """a fitted ARIMA's forecasts of La Haute Borne, from 3,496 origins, 9 steps ahead"""
    y = series.filled(series.shipped())
    ours = bench.run(_our_forecasts, y)
    order, forecasts = ours.result
    theirs = bench.run_peer(_forward_loop, y, order)
    fit, loop = theirs.laps
    yield speed_up("a loop over statsforecast's forward", ours.seconds, loop, 100)
    whole = bench.run(_our_backtest, y, order)
    yield speed_up("the same with the fit, ours by Forecaster.backtest", whole.seconds, fit + loop)
    errors = (series.rmse(side, series.shipped()) for side in (forecasts, theirs.result))
    yield Finding("RMSE of order {}: {:.1f} against {:.1f}".format(order, *errors))


def _our_forecasts(watch: Stopwatch, y: np.ndarray) -> tuple[Order, np.ndarray]:
    import torch

    import hybridtorch as ht

    model = ht.Forecaster("arima", HORIZON, bands=False).fit(y[: series.training_size(y)]).model
    for _ in range(5):
        with watch.lap(), torch.no_grad():
            forecasts = model(*ht.Span.of(y, HORIZON).inputs)[0].numpy()[series.origins(y)]
    return tuple(model.fitted_order), forecasts


def _our_backtest(watch: Stopwatch, y: np.ndarray, order: Order) -> None:
    import hybridtorch as ht

    forecaster = ht.Forecaster(ht.presets.arima(order), HORIZON)
    forecaster.backtest(y[:200], series.TEST)
    with watch.lap():
        forecaster.backtest(y, series.TEST)


def _forward_loop(watch: Stopwatch, y: np.ndarray, order: Order) -> np.ndarray:
    from statsforecast.models import ARIMA

    model = ARIMA(order)
    model.fit(y[:200]).forward(y[:200], HORIZON)
    with watch.lap():
        model.fit(y[: series.training_size(y)])
    with watch.lap():
        return np.array([model.forward(y[: t + 1], HORIZON)["mean"] for t in series.origins(y)])
