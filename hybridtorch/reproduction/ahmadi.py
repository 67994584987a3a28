"""Ahmadi & Khashei (2021), PTR and FSPP: six days of training and one of testing, week by week."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import torch

from hybridtorch import presets
from hybridtorch.core.progress import track
from hybridtorch.models import LeastSquares
from hybridtorch.reproduction.holdout import Holdout, p_values
from hybridtorch.reproduction.series import Series, stretches
from hybridtorch.reproduction.table import Table, gain, published

_WEEK, _DAY = 168, 24
_NO_NOISE = 1e-6


def tables(series: Series, seed: int, weeks: int, proposed: str) -> Iterator[Table]:
    """Yield the improvement of `proposed`, "ptr" or "fspp", on each model, then every week's."""
    rows, noiseless = [], 0
    chosen = stretches(series.y, _WEEK, weeks)
    for start in track(chosen, "Weeks"):
        errors, has_residual = _one_week(Holdout(chosen[start], _DAY, seed), proposed)
        noiseless += not has_residual
        rows += [
            (start, name, np.nanmean(np.abs(error)), np.nanmean(error**2))
            for name, error in errors.items()
        ]
    weekly = pd.DataFrame(rows, columns=["first_row", "model", "mae", "mse"])
    notes = [
        f"gain: percent of the model's error that {proposed} saves. best_day and worst_day: the "
        f"same for the MAE of single test days. days_won: those on which {proposed} has the lower "
        f"MAE. dm_p: the Diebold-Mariano test of the days' MSEs against {proposed}'s, adjusted for "
        "the number of models.",
        f"In {noiseless} of {len(chosen)} weeks the Kalman filter finds no observation noise: the "
        "trend is the series, and the residual is zero.",
        f"{proposed}_in_sample has its weights from the members' fit to the training span, as in "
        f"the paper, where {proposed} has them from held-out forecasts. Both are causal.",
        _REMARKS[proposed],
    ]
    summary = _summary(weekly, proposed, published(proposed).get(series.name, {}))
    split = f"{_WEEK - _DAY}/{_DAY} points, weeks: {len(chosen)}"
    yield Table("gains", f"One step ahead; {split}", summary, tuple(notes))
    yield Table("weeks", None, weekly)


_REMARKS = {
    "ptr": "ptr_lookahead takes Eq. 4 literally. Its Kalman term is the filter's estimate at the "
    "target's own time, which contains the target, so its errors cannot be had in operation.",
    "fspp": "fspp is a reconstruction. The published gains are the abstract's averages over the "
    "components, the parallel hybrids and the series hybrids; it names no error measure.",
}


def _one_week(holdout: Holdout, proposed: str) -> tuple[dict[str, np.ndarray], bool]:
    """Return each model's errors, and whether the Kalman filter leaves a residual."""
    hybrid = holdout.fit(presets.build(proposed, combiner="least_squares"))
    parallel = holdout.fit(presets.arima_mlp_parallel(combiner="least_squares"))
    # A hybrid's members end up fitted on the whole training span, as they would be on their own.
    members = hybrid.named_members()
    models = {"persistence": presets.persistence(), **parallel.named_members()}
    models |= {name: member for name, member in members.items() if name != "kalman"}
    models |= {"zhang": holdout.fit(presets.zhang(lags=4)), "arima_mlp_parallel": parallel}
    if proposed == "ptr":
        models |= {name: holdout.fit(presets.build(name)) for name in ("karimax", "kmlp")}
    errors = {name: holdout.errors(model) for name, model in (models | {proposed: hybrid}).items()}
    residual, trend = hybrid.get_submodule("members.0.front_end")(holdout.whole.y)[0].numpy().T
    fitted = {name: holdout.every_row(member)[:-1, 0] for name, member in members.items()}
    errors[f"{proposed}_in_sample"] = _weighted_in_sample(holdout, fitted, hybrid.warmup)
    if proposed == "ptr":
        as_written = fitted | {"kalman": trend[1:]}
        errors["ptr_lookahead"] = _weighted_in_sample(holdout, as_written, hybrid.warmup)
    return errors, bool(residual.std() > _NO_NOISE * trend.std())


def _weighted_in_sample(holdout: Holdout, terms: dict[str, np.ndarray], warmup: int) -> np.ndarray:
    """Return the errors of least-squares weights on the training span, for terms [T - 1]."""
    x = torch.tensor(np.column_stack(list(terms.values())))
    known = holdout.head.mask(warmup)[0, :, 0]
    weights = LeastSquares().solve(x[: holdout.cut][known], holdout.head.target[0, known, 0])
    return holdout.actual - (x[holdout.cut - 1 :] @ weights).numpy()[:, None]


def _summary(weekly: pd.DataFrame, proposed: str, paper: dict[str, list[float]]) -> pd.DataFrame:
    names = weekly["model"].unique()
    daily_mae, daily_mse = (
        weekly.pivot(index="first_row", columns="model", values=score)[names]
        for score in ("mae", "mse")
    )
    mae, rmse = daily_mae.mean(), daily_mse.mean() ** 0.5
    rivals = [name for name in names if not name.startswith(proposed)]
    daily = pd.DataFrame({name: gain(daily_mae[proposed], daily_mae[name]) for name in rivals})
    theirs = pd.DataFrame(paper, ["mae", "rmse"], dtype=float).T
    columns = {
        **{"mae": mae, "rmse": rmse},
        "mae_gain": pd.Series(gain(mae[proposed], mae[rivals]), rivals),
        "mae_gain_paper": theirs["mae"],
        "rmse_gain": pd.Series(gain(rmse[proposed], rmse[rivals]), rivals),
        "rmse_gain_paper": theirs["rmse"],
        **{"best_day": daily.max(), "worst_day": daily.min(), "days_won": (daily > 0).sum()},
        "dm_p": pd.Series(p_values({name: daily_mse[name].to_numpy() for name in names}, proposed)),
    }
    return pd.DataFrame(columns).loc[names].rename_axis("model").reset_index()
