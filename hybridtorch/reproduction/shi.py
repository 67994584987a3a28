"""Shi, Guo & Zheng (2012): the BIC table, and five models at steps 1 to 9."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from hybridtorch import presets
from hybridtorch.core.progress import track
from hybridtorch.errors import DataError
from hybridtorch.models import Model, Select
from hybridtorch.models.arima.conditional import ConditionalFit, Orders
from hybridtorch.reproduction.holdout import Holdout, p_values
from hybridtorch.reproduction.series import Series
from hybridtorch.reproduction.table import DM_LEGEND, Table, gain, published

STEPS = (1, 3, 5, 7, 9)
_ORDERS = range(6)
_TEST_HOURS = 744


def tables(series: Series, seed: int) -> Iterator[Table]:
    """Yield the BIC of every order (Tables 1 and 2), then the errors (Tables 16 and 17)."""
    paper = published("shi")[series.name]
    holdout = Holdout(series.y, _TEST_HOURS, seed, max(STEPS))
    bic = bic_table(series.y[: holdout.cut])
    (p, q), theirs = _lowest(bic), _lowest(np.array(paper["bic"]))
    rows = [
        [source, ar, *values]
        for source, table in (("here", bic), ("paper", paper["bic"]))
        for ar, values in enumerate(table)
    ]
    frame = pd.DataFrame(rows, columns=["source", "p", *(f"q{ma}" for ma in _ORDERS)])
    note = f"The lowest is ARMA({p},{q}) here, and ARMA({theirs[0]},{theirs[1]}) in the paper."
    yield Table("bic", "BIC of ARMA(p, q) on the training span", frame, (note,), digits=7)

    models = contenders((p, 0, q))
    errors = {name: holdout.errors(holdout.fit(models[name])) for name in track(models, "Fitting")}
    choices = [
        f"{name}: {part.extra_repr()}."
        for name, model in models.items()
        for part in model.modules()
        if isinstance(part, Select)
    ]
    yield Table(
        "errors",
        f"Errors over the last {_TEST_HOURS} points, with forecasts fed back",
        pd.concat([_scores(errors, step, paper) for step in STEPS], ignore_index=True),
        (
            f"gain: percent of ARIMA's MAE that is saved. {DM_LEGEND}",
            f"arima: {models['arima'].extra_repr()}.",
            *choices,
        ),
    )


def contenders(order: tuple[int, int, int]) -> dict[str, Model]:
    """Return the paper's five models, after persistence."""
    return {
        "persistence": presets.persistence(),
        "arima": presets.arima(order),
        "mlp": presets.mlp(),
        "lssvm": presets.lssvm(),
        "zhang": presets.zhang(order),
        "arima_svm": presets.arima_svm(order),
    }


def bic_table(y: np.ndarray) -> np.ndarray:
    """Return the paper's Eq. 14,  ln σ² + 2 k ln(n) / n  with k = p + q + 1, as [p, q].

    σ² is the residual variance by conditional least squares, over the same points for all orders.
    """
    spread = np.nanstd(y)
    if not spread > 0:
        raise DataError("The training span is constant, so no order fits best. Give other data.")
    screen = ConditionalFit((y - np.nanmean(y)) / spread, np.ones((len(y), 1)), 1, max(_ORDERS))
    table = np.empty((len(_ORDERS), len(_ORDERS)))
    for p, q in product(_ORDERS, _ORDERS):
        penalised = screen.fit(Orders(p, q)).deviance + 2 * (p + q + 1) * np.log(screen.count)
        table[p, q] = penalised / screen.count + 2 * np.log(spread)
    return table


def _lowest(table: np.ndarray) -> tuple[int, int]:
    return divmod(int(table.argmin()), len(_ORDERS))


def _scores(errors: dict[str, np.ndarray], step: int, paper: dict) -> pd.DataFrame:
    at_step = pd.DataFrame({name: error[:, step - 1] for name, error in errors.items()})
    mae, rmse = at_step.abs().mean(), (at_step**2).mean() ** 0.5
    their_mae, their_rmse = (
        pd.DataFrame(paper[score], STEPS).loc[step].reindex(mae.index) for score in ("mae", "rmse")
    )
    tests = p_values({name: at_step[name].to_numpy() ** 2 for name in errors}, "arima", step)
    columns = {
        "step": step,
        **{"mae": mae, "mae_paper": their_mae, "rmse": rmse, "rmse_paper": their_rmse},
        **{"gain": gain(mae, mae["arima"]), "gain_paper": gain(their_mae, their_mae["arima"])},
        "dm_p": pd.Series(tests),
    }
    return pd.DataFrame(columns).rename_axis("model").reset_index()
