"""The outcome of a comparison, in full."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hybridtorch.forecaster import Forecaster


@dataclass(frozen=True, repr=False)
class Comparison:
    """What the command line and the report show. All text is plain: escape it for markup.

    Attributes:
        scores: one row a model, best first, then those that look ahead, then those that failed.
            The columns are those of `ht.compare`, without the ones per step.
        by_step, by_series: as from `ht.score`, averaged over the seeds.
        backtest: every model's backtest under the first seed, merged.
        sentences: the verdict; the first one is its headline.
        winner: the model that the verdict names as the winner, if there is one.
        reference: the model that the others were tested against.
        fitted: each model as fitted before the test span, under the first seed.
        left_out: the error of each series on which no model was scored.
    """

    scores: pd.DataFrame
    by_step: pd.DataFrame
    by_series: pd.DataFrame
    backtest: pd.DataFrame
    sentences: list[str]
    winner: str | None
    reference: str
    fitted: dict[str, Forecaster]
    left_out: dict[Any, str]

    @property
    def verdict(self) -> str:
        """The verdict in plain words."""
        return " ".join(self.sentences)

    @property
    def scored(self) -> pd.DataFrame:
        """The rows of `scores` whose model did not fail."""
        return self.scores[self.scores["error"].isna()]

    @property
    def failures(self) -> dict[str, str]:
        """The error of each model that failed."""
        return self.scores.set_index("model")["error"].dropna().to_dict()

    @property
    def recommended(self) -> str:
        """The winner, or else the reference."""
        return self.winner or self.reference

    def frame(self) -> pd.DataFrame:
        """Return what `ht.compare` returns."""
        steps = self.by_step.pivot(index="model", columns="step", values=["mae", "rmse"])
        steps.columns = [f"{score}_step{step}" for score, step in steps.columns]
        frame = self.scores.join(steps, on="model")
        frame.attrs = {"verdict": self.verdict, "winner": self.winner, "reference": self.reference}
        if self.left_out:
            frame.attrs["failures"] = dict(self.left_out)
        return frame
