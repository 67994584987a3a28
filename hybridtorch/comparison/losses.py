"""Squared errors as one series in time, which is what the Diebold-Mariano test needs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hybridtorch.evaluation.significance import diebold_mariano


class Origins:
    """The cutoffs of a backtest that have an observed target.

    All steps and all series of a cutoff make one loss. Turbines share their weather, so their
    errors are not separate evidence.

    Attributes:
        count: how many there are.
        overlap: the most cutoffs that lie between a forecast's own and its target.
    """

    def __init__(self, backtest: pd.DataFrame) -> None:
        self._known = backtest["y"].notna().to_numpy()
        rows = backtest[self._known]
        self._actual = rows["y"].to_numpy(float)
        self._places, cutoffs = pd.factorize(rows["cutoff"], sort=True)
        self.count = len(cutoffs)
        self.overlap = int((cutoffs.searchsorted(rows["ds"]) - self._places).max())

    def losses(self, forecasts: Sequence[pd.Series | np.ndarray]) -> np.ndarray:
        """Return each cutoff's sum of squared errors, averaged over the seeds' forecasts."""
        errors = (np.asarray(values, float)[self._known] - self._actual for values in forecasts)
        return np.mean([np.bincount(self._places, error**2) for error in errors], axis=0)

    def test(self, losses: np.ndarray, reference: np.ndarray) -> tuple[float, float]:
        """Return the Diebold-Mariano statistic and its p-value."""
        # Errors at the rounding of the values themselves are no evidence.
        floor = np.bincount(self._places, (1e-10 * self._actual) ** 2)
        return diebold_mariano(
            np.maximum(losses, floor), np.maximum(reference, floor), self.overlap
        )
