"""What could give the three lowest sunspot errors in Table 1 of Büyükşahin & Ertekin (2019)?

Every row but the first uses the test span in a way that no forecaster could. It prints the one-step
MSE of the last 67 years, as the mean over the seeds, with their standard deviation.
"""

from itertools import product

import numpy as np
import torch
from torch import Tensor

import hybridtorch as ht
from hybridtorch.core.random import seeded
from hybridtorch.decomposition import LookAhead, MovingAverage
from hybridtorch.models import MLP, Model
from hybridtorch.reproduction.buyuksahin import SETUPS, methods
from hybridtorch.reproduction.holdout import Holdout

SEEDS = 20
PUBLISHED = {"khashei_bijari": 205.1, "babu_reddy": 239.9, "buyuksahin_ertekin": 194.3}
SETUP = SETUPS["sunspots"]
HOLDOUT = Holdout(ht.datasets.load("sunspots")["y"].to_numpy()[:288], 67, seed=0)


class OneYearEarly(MovingAverage):
    """The trailing mean and its residual, of the year that is being forecast."""

    def forward(self, y: Tensor) -> Tensor:
        components = super().forward(y)
        return torch.cat([components[:, 1:], components[:, -1:]], 1)


def hybrid(name: str, **changes: int) -> Model:
    if not changes:
        return methods(SETUP, SEEDS, SETUP.order)[name]
    own = {"length": SETUP.length} if name == "buyuksahin_ertekin" else {}
    order = SETUP.order if name == "khashei_bijari" else None
    return ht.presets.build(name, order=order, restarts=SEEDS, **own, **changes)


def errors(model: Model) -> np.ndarray:
    """Return each seed's MSE."""
    return ((HOLDOUT.actual - HOLDOUT.by_restart(model, SEEDS)) ** 2).mean((1, 2))


def fitted_on_everything(name: str) -> np.ndarray:
    model = hybrid(name)
    with seeded(0, model, HOLDOUT.whole.y.device):
        model.fit(HOLDOUT.whole)
    return errors(model)


def centred_filter(name: str) -> np.ndarray | None:
    model = hybrid(name)
    holders = [part for part in model.modules() if hasattr(part, "front_end")]
    for holder in holders:
        holder.front_end = LookAhead(holder.front_end)
    return errors(HOLDOUT.fit(model, look_ahead=True)) if holders else None


def filter_sees_the_target(name: str) -> np.ndarray | None:
    """The smooth part of the forecast year is taken as known, where it should be forecast."""
    model = hybrid(name)
    if name == "babu_reddy":
        network = HOLDOUT.fit(model).models[0]
        residual = model.front_end(HOLDOUT.whole.y)[0, :, 0].numpy()
        own = Holdout(residual, 67, seed=0)
        return ((own.actual - own.by_restart(network, SEEDS)) ** 2).mean((1, 2))
    if name == "buyuksahin_ertekin":
        learner = ht.models.Augmented(
            MovingAverage(SETUP.length), MLP(4, 7, restarts=SEEDS), ["residual"], 2
        )
        early = ht.models.Augmented(OneYearEarly(SETUP.length), learner, ["trend"])
        return errors(HOLDOUT.fit(early, look_ahead=True))
    return None


def main() -> None:
    for name, published in PUBLISHED.items():
        sizes = product([2, 4, 8, 12], [2, 4, 8])
        grid = [errors(HOLDOUT.fit(hybrid(name, lags=n, hidden=k))) for n, k in sizes]
        plain = errors(HOLDOUT.fit(hybrid(name)))
        rows = {
            "as reproduced": plain,
            "sizes chosen on the test span": min(grid, key=np.mean),
            "sizes and seed chosen on the test span": np.min(grid).reshape(1),
            "fitted on the whole series": fitted_on_everything(name),
            "a centred filter": centred_filter(name),
            "a trailing filter that holds the forecast year": filter_sees_the_target(name),
        }
        print(f"{name}, published as {published}")
        for cause, mse in rows.items():
            if mse is not None:
                print(f"  {cause:48} {mse.mean():6.1f} ± {mse.std():.1f}", flush=True)


if __name__ == "__main__":
    main()
