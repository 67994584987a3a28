"""Büyükşahin & Ertekin (2019): Table 1, and Table 3 both as published and causally."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridtorch import presets
from hybridtorch.core.progress import track
from hybridtorch.decomposition import EMD, FrontEnd, LookAhead
from hybridtorch.errors import DataError
from hybridtorch.evaluation.significance import welch
from hybridtorch.models import Decomposed, Model, Network
from hybridtorch.presets.registry import Order
from hybridtorch.reproduction.holdout import Holdout, p_values
from hybridtorch.reproduction.series import Series
from hybridtorch.reproduction.table import DM_LEGEND, Table, gain, published

PROPOSED = "buyuksahin_ertekin"
_LEGEND = (
    "Means and standard deviations (sd) over the seeds. mse_best is the luckiest seed, picked on "
    "the test span: it only shows whether a published figure is within reach. MASE is the "
    "paper's, scaled by the test span's changes. welch_p tests the seeds' MSEs against those of "
    f"{PROPOSED}. {DM_LEGEND}"
)


@dataclass(frozen=True)
class Setup:
    """The settings that the paper states for one series.

    Attributes:
        test: how many points are held out; None, where the paper is silent, for a fifth.
        lags, hidden: the sizes of the single network, which the three earlier hybrids share.
        length, values, residuals: m, a and b of the proposed method.
        fit_on, score_on: the units of the models, and the way from those to the errors' units.
    """

    test: int | None
    order: Order
    lags: int
    hidden: int
    length: int
    values: int
    residuals: int
    fit_on: Callable[[np.ndarray], np.ndarray] = np.asarray
    score_on: Callable[[np.ndarray], np.ndarray] = np.asarray


SETUPS = {
    "sunspots": Setup(67, (9, 0, 0), 4, 4, 15, 4, 2),
    "lynx": Setup(14, (12, 0, 0), 7, 5, 5, 5, 3, np.log10),
    # The text says natural logarithms, but the published errors are those of base 10.
    "gbpusd": Setup(52, (0, 1, 0), 7, 6, 40, 5, 3, np.log10),
    "electricity": Setup(None, (9, 0, 0), 3, 6, 6, 8, 8, np.log, np.exp),
}


def methods(setup: Setup, seeds: int, order: Order) -> dict[str, Model]:
    """Return the six methods. The paper gives no order for a moving average, so BIC picks it."""
    network = {"lags": setup.lags, "hidden": setup.hidden, "restarts": seeds}
    inputs = setup.values + setup.residuals + 1
    return {
        "mlp": presets.build("mlp", **network),
        "arima": presets.arima(order),
        "zhang": presets.build("zhang", order=order, **network),
        "khashei_bijari": presets.build("khashei_bijari", order=order, **network),
        "babu_reddy": presets.build("babu_reddy", **network),
        PROPOSED: presets.buyuksahin_ertekin(
            None, setup.length, setup.values, setup.residuals, inputs, seeds
        ),
    }


def tables(series: Series, seed: int, seeds: int, sifts: int) -> Iterator[Table]:
    """Yield Table 1, then Table 3 with look-ahead and without."""
    setup, paper = SETUPS[series.name], published("buyuksahin")[series.name]
    if setup.fit_on is not np.asarray and np.nanmin(series.y) <= 0:
        raise DataError(f"The paper takes logarithms of {series.name}: give values above 0.")
    holdout = Holdout(setup.fit_on(series.y), setup.test or len(series.y) // 5, seed)

    def scores(models: dict[str, Model], task: str, look_ahead: bool = False) -> pd.DataFrame:
        actual, errors = setup.score_on(holdout.actual[:, 0]), {}
        for name in track(models, task):
            model = holdout.fit(models[name], look_ahead)
            runs = seeds if any(isinstance(part, Network) for part in model.modules()) else 1
            errors[name] = actual - setup.score_on(holdout.by_restart(model, runs)[..., 0])
        figures = paper["table1" if task == "Table 1" else "table3"]
        return _scores(errors, float(np.nanmean(np.abs(np.diff(actual)))), figures)

    def per_mode(front_end: FrontEnd) -> dict[str, Model]:
        return {name: Decomposed(front_end, m) for name, m in methods(setup, seeds, None).items()}

    models = {"persistence": presets.persistence()} | methods(setup, seeds, setup.order)
    plain = scores(models, "Table 1")
    split = f"{holdout.cut}/{len(holdout.actual)} points, seeds: {seeds}"
    yield Table("table1", f"Table 1, one step ahead; {split}", plain, (_LEGEND,))

    def with_gains(frame: pd.DataFrame) -> pd.DataFrame:
        before = plain.set_index("model").loc[frame["model"]]
        return frame.drop(columns=["mse_best", "welch_p", "dm_p"]).assign(
            gain=gain(frame["mse"], before["mse"].to_numpy()),
            gain_paper=gain(frame["mse_paper"], before["mse_paper"].to_numpy()),
        )

    leaking = with_gains(scores(per_mode(LookAhead(EMD(sifts=sifts))), "Look-ahead EMD", True))
    yield Table(
        "table3_lookahead",
        "Table 3 WITH LOOK-AHEAD: EMD of the whole series, test span included",
        leaking.assign(model=leaking["model"] + "_lookahead"),
        ("These errors cannot be had in operation. gain: percent of Table 1's MSE that is saved.",),
    )
    causal = with_gains(scores(per_mode(EMD(sifts=sifts)), "Causal EMD"))
    yield Table("table3_causal", "Table 3, causal: EMD of the window before each origin", causal)


def _scores(
    errors: dict[str, np.ndarray], naive: float, paper: dict[str, list[float]]
) -> pd.DataFrame:
    """Summarise each model's errors [seeds, N]."""
    squared = {name: np.nanmean(error**2, 1) for name, error in errors.items()}
    tests = p_values({name: np.mean(error**2, 0) for name, error in errors.items()}, "arima")
    rows = []
    for name, error in errors.items():
        mae, mse = pd.Series(np.nanmean(np.abs(error), 1)), pd.Series(squared[name])
        rows.append(
            {
                "model": name,
                **{"mae": mae.mean(), "mae_sd": mae.std(), "mae_paper": paper[name][0]},
                **{"mse": mse.mean(), "mse_sd": mse.std(), "mse_best": mse.min()},
                "mse_paper": paper[name][1],
                **{"mase": mae.mean() / (naive or np.nan), "mase_paper": paper[name][2]},
                "welch_p": np.nan
                if name == PROPOSED
                else welch(list(mse), list(squared[PROPOSED])),
                "dm_p": tests[name],
            }
        )
    return pd.DataFrame(rows)
