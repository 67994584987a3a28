"""The issued forecasts' scores over time, beside what validation promised, and the verdict."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data.messages import counted, when
from hybridtorch.monitoring import drift

_MOST_NAMED = 5


@dataclass(frozen=True, repr=False)
class Review:
    """A journal, judged.

    Attributes:
        rows: the forecasts whose targets have been measured, by any fit.
        current: those of the fit that is now in use. They alone decide on a refit.
        evidence: from `drift.evidence`, for the current fit.
    """

    rows: pd.DataFrame
    current: pd.DataFrame
    evidence: pd.DataFrame
    alarms: list[drift.Alarm]

    @classmethod
    def of(cls, outcomes: pd.DataFrame, fit: str) -> "Review":
        """Judge `Journal.outcomes`, given the name of the fit in use."""
        rows = outcomes[np.isfinite(outcomes["y"])].reset_index(drop=True)
        current = rows[rows["fit"] == fit]
        if current.empty:
            return cls(rows, current, pd.DataFrame(), [])
        evidence = drift.evidence(current)
        return cls(rows, current, evidence, drift.alarms(evidence))

    def over_time(self) -> pd.DataFrame:
        """Return the scores of each series in each period."""
        keys = [self.rows["unique_id"], drift.periods(self.rows).rename("period")]
        return scores(self.rows, keys).reset_index()

    def sentences(self) -> list[str]:
        """Return the verdict. The first sentence is its headline."""
        if self.current.empty:
            return ["Too early to say: no forecast of the present fit has been measured yet."]
        count = counted(self.current["cutoff"].nunique(), "origin")
        lines = [
            f"The present fit was scored from {count}, up to {when(self.current['ds'].max())}."
        ]
        several = self.current["unique_id"].nunique() > 1
        for alarm in self.alarms[:_MOST_NAMED]:
            place = f", in series {alarm.series!r}" * several
            lines.append(
                f"Since {when(alarm.since)}{place}, {drift.SIGNALS[alarm.signal].meaning}."
            )
        if len(self.alarms) > _MOST_NAMED:
            lines.append(f"There are {len(self.alarms) - _MOST_NAMED} more such findings.")
        if self.current["promised_mae"].isna().all():
            lines.append("It has no validation errors, so it is held against persistence alone.")
        if not self.alarms:
            return ["No refit is needed: no drift has been found.", *lines]
        advice = "Look at the sensor and the plant first: a refit would learn a fault."
        return ["Refit: the forecasts have drifted from what validation promised.", *lines, advice]


def scores(rows: pd.DataFrame, by: Any) -> pd.DataFrame:
    """Return the scores of groups of measured forecasts, and those that validation promised."""
    groups = drift.terms(rows).groupby(by)
    return scores_from(groups.mean()).assign(forecasts=groups.size())


def scores_from(means: pd.DataFrame) -> pd.DataFrame:
    """Return scores from means of `drift.terms`. Bias and skill are as in `ht.score`."""
    columns = {"bias": means["bias"]}
    for kind in ("", "promised_"):
        rmse, naive = np.sqrt(means[f"{kind}mse"]), np.sqrt(means[f"{kind}persistence_mse"])
        own = {"mae": means[f"{kind}mae"], "rmse": rmse, "persistence_rmse": naive}
        own["skill"] = 1 - rmse / naive.where(naive > 0)
        columns |= {kind + name: values for name, values in own.items()}
    return pd.DataFrame(columns).join(means.filter(like="coverage-"))
