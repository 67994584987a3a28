"""Whether a difference in accuracy is more than chance."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

ALPHA = 0.05
_ROUNDING = 1e-9


def fewest_origins(overlap: int) -> int:
    """Return how many origins `diebold_mariano` needs for a p-value that can be trusted."""
    return max(10, 5 * overlap)


def diebold_mariano(
    losses: np.ndarray, reference: np.ndarray, overlap: int = 1, errors: np.ndarray | None = None
) -> tuple[float, float]:
    """Test that two models have the same expected loss. Return the statistic and two-sided p.

    DM = c₀ / √(mean of c₁² ... c_B²),  c = the cosine transform of  losses - reference

    c₀ is √N times the mean difference, so the statistic is negative if `losses` are the smaller.
    The next B terms are the slowest swings around that mean, and show how large c₀ gets by chance.
    DM then has Student's distribution with B degrees of freedom. The swings must be slower than
    the errors' memory, so B falls as that grows:

    B = min(N^⅔ / 2, (N / ω)^⅔ / 3),  ω = Σ |k| ρ_k / Σ ρ_k

    B is at least 2. The autocorrelations ρ are summed up to the first that is negative, and ω is
    at least the overlap / 3 that overlapping forecasts give. Both results are NaN with too few
    origins.

    Args:
        losses, reference: [N], the loss at each origin, in the order of time.
        overlap: the most origins whose forecasts share a target.
        errors: [2, N], the two models' signed errors. A long memory that noise hides in their
            squares still shows in them, or in their difference. The largest ω is taken.

    Reference:
        Diebold & Mariano (1995), Comparing predictive accuracy; Lazarus, Lewis, Stock & Watson
        (2018), HAR inference: recommendations for practice.
    """
    from scipy import fft, stats

    count, scale = len(losses), max(np.mean(losses), np.mean(reference))
    if count < fewest_origins(overlap):
        return math.nan, math.nan
    difference = (losses - reference) / (scale or 1.0)
    if np.abs(difference).max() <= _ROUNDING:
        return 0.0, 1.0
    if np.ptp(difference) <= _ROUNDING:
        return math.copysign(math.inf, difference.mean()), 0.0
    memory = max(overlap / 3, _memory([difference]))
    if errors is not None:
        memory = max(memory, _memory(errors), _memory([errors[0] - errors[1]]))
    terms = max(int(min(count ** (2 / 3) / 2, (count / memory) ** (2 / 3) / 3)), 2)
    cosines = fft.dct(difference, norm="ortho")
    chance = max(math.sqrt(np.mean(cosines[1 : terms + 1] ** 2)), _ROUNDING)
    statistic = float(cosines[0] / chance)
    return statistic, float(2 * stats.t.sf(abs(statistic), terms))


def _memory(series: Iterable[np.ndarray]) -> float:
    """Return ω for the mean autocorrelations of those series that vary."""
    from statsmodels.tsa.stattools import acf

    each = [acf(x, nlags=len(x) - 1)[1:] for x in series if np.ptp(x) > _ROUNDING * np.abs(x).max()]
    if not each:
        return 0.0
    rho = np.mean(each, 0)
    rho = rho * np.cumprod(rho > 0)
    return float(2 * rho @ np.arange(1, len(rho) + 1) / (1 + 2 * rho.sum()))


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Adjust p-values for their number, by Holm's (1979) step-down rule. NaN stays, uncounted."""
    from statsmodels.stats.multitest import multipletests

    adjusted = np.array(p_values, dtype=float)
    tested = ~np.isnan(adjusted)
    if tested.any():
        adjusted[tested] = multipletests(adjusted[tested], method="holm")[1]
    return adjusted


def welch(scores: Sequence[float], reference: Sequence[float]) -> float:
    """Return the two-sided p of Welch's t-test that two models' scores over seeds have one mean.

    One score stands for a model that no seed changes. The result is NaN if neither model varies.
    """
    from scipy import stats

    samples = [np.asarray(sample, dtype=float) for sample in (scores, reference)]
    if not any(np.ptp(sample) > 0 for sample in samples):
        return math.nan
    moments = [
        (sample.mean(), sample.std(ddof=1), len(sample)) if len(sample) > 1 else (sample[0], 0, 2)
        for sample in samples
    ]
    return float(stats.ttest_ind_from_stats(*moments[0], *moments[1], equal_var=False).pvalue)
