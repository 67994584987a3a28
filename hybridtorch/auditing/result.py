"""The outcome of an audit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from hybridtorch.data.messages import counted, when


class Trial(NamedTuple):
    """One change of the data after `cutoff`. `part` is empty if nothing moved."""

    check: str
    unique_id: Any
    cutoff: Any
    change: str
    moved: float
    part: str


@dataclass(frozen=True, repr=False)
class Audit:
    """Whether a model is free of look-ahead on the audited data, and the evidence.

    Attributes:
        evidence: one row a trial. `check` is "forecasts" or "fit". `moved` is the largest move of
            an earlier forecast, in y's units, or of a fitted value. `part` is where a leak starts.
    """

    evidence: pd.DataFrame

    @property
    def causal(self) -> bool:
        """Whether nothing moved in any trial."""
        return not self.leaking_parts

    @property
    def leaking_parts(self) -> list[str]:
        """The parts in which look-ahead starts."""
        return [part for part in dict.fromkeys(self.evidence["part"]) if part]

    def __bool__(self) -> bool:
        return self.causal

    def __repr__(self) -> str:
        lines = ["No look-ahead found." if self.causal else "LOOK-AHEAD FOUND."]
        for check, trials in self.evidence.groupby("check", sort=False):
            leaks = trials[trials["part"] != ""]
            parts = "; ".join(dict.fromkeys(leaks["part"]))
            if check == "fit":
                outcome = (
                    f"changed the fitted {parts}" if parts else "left the fitted model the same"
                )
                lines.append(f"Fit: changing the test span {outcome}.")
            elif parts:
                worst = leaks.loc[leaks["moved"].idxmax()]
                lines.append(
                    f"Forecasts: earlier results moved in {len(leaks)} of "
                    f"{counted(len(trials), 'trial')}, forecasts by up to {worst['moved']:.4g} "
                    f"(data changed after {when(worst['cutoff'])}). It starts in {parts}."
                )
            else:
                lines.append(
                    f"Forecasts: none moved in {counted(len(trials), 'trial')} that changed or "
                    "removed later data."
                )
        return "\n".join(lines)
