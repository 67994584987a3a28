"""The papers' protocol: fit once on the start of a series, then forecast its end."""

import numpy as np
import torch

from hybridtorch.core.random import seeded
from hybridtorch.core.span import Span
from hybridtorch.errors import DataError
from hybridtorch.evaluation.significance import diebold_mariano, holm
from hybridtorch.models import Model, single_restart


class Holdout:
    """A series split as `Forecaster.backtest` splits it, with the fitted models left in reach.

    That lets one fit serve for all the members of a hybrid, and for all the seeds of a network.

    Attributes:
        actual: [N, H], the targets of the N origins whose steps all lie in the test span.
    """

    def __init__(self, y: np.ndarray, test: int, seed: int, horizon: int = 1) -> None:
        self.cut, self.seed = len(y) - test, seed
        if self.cut < test or test < horizon:
            raise DataError(
                f"The experiment tests on the last {test} points, and the series has only "
                f"{len(y)}. Give it a longer one."
            )
        self.whole, self.head = Span.of(y, horizon), Span.of(y[: self.cut], horizon)
        self.actual = np.lib.stride_tricks.sliding_window_view(y[self.cut :], horizon)

    def fit(self, model: Model, look_ahead: bool = False) -> Model:
        """Fit in place. With `look_ahead`, front-ends see the test span; no target lies in it."""
        span = self.head
        if look_ahead:
            known = self.whole.observed.clone()
            known[:, self.cut :] = False
            span = Span.of(self.whole.y, span.horizon, observed=known)
        with seeded(self.seed, model, span.y.device):
            model.to(span.y).fit(span)
        return model.to(span.y).eval()

    @torch.no_grad()
    def every_row(self, model: Model) -> np.ndarray:
        """Return a fitted model's forecasts [T, H] from every origin of the series."""
        return model(*self.whole.inputs)[0].numpy()

    def forecasts(self, model: Model) -> np.ndarray:
        """Return a fitted model's forecasts [N, H] of `actual`."""
        return self.every_row(model)[self.cut - 1 :][: len(self.actual)]

    def errors(self, model: Model) -> np.ndarray:
        """Return actual minus forecast, [N, H]; NaN where the target is missing."""
        return self.actual - self.forecasts(model)

    def by_restart(self, model: Model, restarts: int) -> np.ndarray:
        """Return the forecasts [R, N, H] when each restart of the networks answers alone."""
        rows = []
        for index in range(restarts):
            with single_restart(model, index):
                rows.append(self.forecasts(model))
        return np.stack(rows)


def p_values(losses: dict[str, np.ndarray], reference: str, overlap: int = 1) -> dict[str, float]:
    """Return each model's Diebold-Mariano p against the reference, adjusted by Holm's rule."""
    known = np.isfinite(losses[reference])
    raw = [
        diebold_mariano(loss[known], losses[reference][known], overlap)[1]
        if name != reference and not name.endswith("_lookahead")
        else np.nan
        for name, loss in losses.items()
    ]
    return dict(zip(losses, holm(raw).tolist(), strict=True))
