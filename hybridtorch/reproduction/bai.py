"""Bai et al. (2020): the errors of Table 5 and the dominance weights of Table 1."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import torch

from hybridtorch import presets
from hybridtorch.core.progress import track
from hybridtorch.models import Dominance
from hybridtorch.reproduction.holdout import Holdout, p_values
from hybridtorch.reproduction.series import Series
from hybridtorch.reproduction.series import stretches as cut_into
from hybridtorch.reproduction.table import DM_LEGEND, Table, published

_LENGTH, _TEST = 2000, 200
_ORDERS = {"lorenz": (2, 0, 2)}  # the paper's wind orders belong to its own sites


def tables(series: Series, seed: int, stretches: int) -> Iterator[Table]:
    """Yield the errors and the weights, pooled over stretches of 1800 + 200 points."""
    chosen, sites = cut_into(series.y, _LENGTH, stretches), published("bai")[series.name]
    runs = [
        _one_stretch(Holdout(y, _TEST, seed), _ORDERS.get(series.name))
        for y in track(chosen.values(), "Stretches")
    ]
    forecasts = pd.concat([frame for frame, _ in runs], ignore_index=True)
    weights = pd.concat([frame for _, frame in runs]).groupby(level=0, sort=False).mean()
    actual = forecasts.pop("actual")
    errors = forecasts.sub(actual, axis=0)
    scores = pd.DataFrame({"rmse": (errors**2).mean() ** 0.5})
    scores["mape"] = (
        np.nan if (actual == 0).any() else 100 * errors.div(actual, axis=0).abs().mean()
    )
    scores["dm_p"] = p_values({name: errors[name].to_numpy() ** 2 for name in errors}, "arima")
    scores["rank"] = scores["rmse"][list(next(iter(sites.values()))["errors"])].rank()
    for site, paper in sites.items():
        theirs = pd.DataFrame(paper["errors"], ["rmse", "mape"]).T
        for score, values in theirs.assign(rank=theirs["rmse"].rank()).items():
            scores[f"{site}{score}_paper"] = values
        weights[f"{site}arima_paper"] = paper["arima"]
        weights[f"{site}rules_paper"] = pd.Series(paper["rules"])

    split = f"{_LENGTH - _TEST}/{_TEST} points, stretches: {len(chosen)}"
    notes = [
        "rank is by RMSE. The paper's MSEs are not the squares of its RMSEs, so compare ranks. "
        f"{DM_LEGEND} The _lookahead rows take their weights from the test span, as the paper does."
    ]
    if (actual == 0).any():
        notes.append("MAPE is undefined, as the test span holds a zero.")
    scores, weights = (frame.rename_axis("model").reset_index() for frame in (scores, weights))
    yield Table("errors", f"Table 5, one step ahead; {split}", scores, tuple(notes), digits=4)
    note = "Weights come from the last fifth of the training span, and _lookahead from the test."
    yield Table("weights", "Table 1, dominance weights", weights, (note,), digits=3)


def _one_stretch(
    holdout: Holdout, order: tuple[int, int, int] | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the actual values beside every model's forecasts, and each hybrid's weights."""
    actual = holdout.actual[:, 0]
    known = np.isfinite(actual)
    singles = {"persistence": holdout.forecasts(presets.persistence())[:, 0]}
    hybrids, leaking, weights = {}, {}, {}
    for name in ("arima_fotr", "arima_ffotr"):
        model = holdout.fit(presets.build(name, order=order))
        members = {key: holdout.forecasts(m)[:, 0] for key, m in model.named_members().items()}
        both = np.column_stack(list(members.values()))
        hindsight = Dominance().solve(torch.tensor(both[known]), torch.tensor(actual[known]))
        singles |= members
        hybrids[name] = holdout.forecasts(model)[:, 0]
        leaking[f"{name}_lookahead"] = both @ hindsight.numpy()
        weights[name] = [*model.get_buffer("combiner.weights")[0].tolist(), *hindsight.tolist()]
    columns = ["arima", "rules", "arima_lookahead", "rules_lookahead"]
    forecasts = pd.DataFrame({"actual": actual} | singles | hybrids | leaking)
    return forecasts, pd.DataFrame(weights, columns).T
