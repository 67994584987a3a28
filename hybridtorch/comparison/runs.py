"""One model's backtests, a seed each."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from hybridtorch.core.progress import track
from hybridtorch.errors import HybridTorchError, HybridTorchWarning
from hybridtorch.forecaster import Forecaster, run_backtest, variant
from hybridtorch.models.regression.network import Network
from hybridtorch.options import Plan


@dataclass
class Run:
    """The backtests of one model, or its error.

    Attributes:
        backtests: one for each seed that was fitted.
        left_out: the error of each series that failed under any seed.
    """

    backtests: list[pd.DataFrame] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    fitted: Forecaster | None = None
    left_out: dict[Any, str] = field(default_factory=dict)
    seedless: bool = False
    error: HybridTorchError | None = None


@dataclass(frozen=True)
class Trial:
    """What all models are put through: the arguments of `Forecaster.backtest`."""

    data: Any
    test: float
    stride: int
    refit: bool | int
    levels: list[float]

    def run(self, forecaster: Forecaster, seeds: Sequence[int]) -> Run:
        """Backtest under each seed, or under two if those show that the seed does not matter."""
        run, levels = Run(), self.levels if forecaster.options.bands else []
        # Selection may discard a network under two seeds, and keep it under a third.
        has_network = any(isinstance(part, Network) for part in forecaster.model.modules())
        for seed in track(seeds, f"Seeds of {forecaster.alias}") if len(seeds) > 1 else seeds:
            try:
                levels = self._add(run, variant(forecaster, seed=seed), levels)
            except HybridTorchError as error:
                return Run(error=error)
            if len(run.backtests) == 2 and not has_network:
                run.seedless = run.backtests[0].equals(run.backtests[1])
                if run.seedless:
                    run.backtests.pop()
                    break
        return run

    def _add(self, run: Run, forecaster: Forecaster, levels: list[float]) -> list[float]:
        """Add a backtest to the run, and return the levels that the data allowed."""
        started = time.perf_counter()
        with warnings.catch_warnings(record=True) as log:
            warnings.simplefilter("always")
            try:
                plan = Plan(self.test, stride=self.stride, refit=self.refit, level=levels)
                result = run_backtest(forecaster, self.data, plan)
                frame, fitted = result.frame, result.fitted
            except HybridTorchError as error:
                if not (levels and _is_about_bands(str(error))):
                    raise
                problems = [str(error)]
            else:
                problems = list(frame.attrs.get("failures", {}).values())
        refusal = next(filter(_is_about_bands, problems), None) if levels else None
        if refusal:
            message = f"{forecaster.alias} is scored without its {levels[-1]:g}% band. {refusal}"
            warnings.warn(message, HybridTorchWarning, stacklevel=2)
            return self._add(run, forecaster, levels[:-1])
        for entry in log:
            ours = issubclass(entry.category, HybridTorchWarning)
            prefix = f"{forecaster.alias}: " * ours
            warnings.warn(f"{prefix}{entry.message}", entry.category, stacklevel=2)
        run.seconds.append(time.perf_counter() - started)
        run.backtests.append(frame)
        run.fitted = run.fitted or fitted
        run.left_out |= frame.attrs.get("failures", {})
        return levels


def _is_about_bands(error: str) -> bool:
    # A panel keeps only the text of its series' errors.
    return "has no bands" in error or "% band takes" in error
