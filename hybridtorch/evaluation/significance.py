"""Whether a difference in accuracy is more than chance."""

import math
from collections.abc import Sequence

import numpy as np

ALPHA = 0.05
_ROUNDING = 1e-9


def fewest_origins(overlap: int) -> int:
    """Return how many origins `diebold_mariano` needs for a p-value that can be trusted."""
    return max(10, 5 * overlap)


def diebold_mariano(
    losses: np.ndarray, reference: np.ndarray, overlap: int = 1
) -> tuple[float, float]:
    """Test that two models have the same expected loss. Return the statistic and two-sided p.

    DM = mean(d) / se(mean(d)) · √((N + 1 - 2h + h(h - 1)/N) / N),  d = losses - reference

    The statistic is negative if `losses` are the smaller. Both results are NaN with too few
    origins. The standard error is Newey and West's, over at least 2h - 1 lags: its weights fall
    linearly, so the usual h - 1 lags would leave out a third of the overlap's variance.

    h is the overlap, or more where d stays correlated for longer, as wind's errors do:

    h = √(N ω),  ω = Σ |k| ρ_k / Σ ρ_k,  over d's autocorrelations up to the first that is negative

    That is the order of bandwidth that suits a test, rather than an estimate (Sun et al. 2008).

    The statistic is that of statsmodels. The p-value is from Student's t with 1.5 N / (lags + 1)
    degrees of freedom, which is what such a standard error has. With the usual N - 1, equally
    good models would differ "significantly" in up to 15% of short test spans.

    Args:
        losses, reference: [N], the loss at each origin, in the order of time.
        overlap: the most origins whose forecasts share a target.

    Reference:
        Diebold & Mariano (1995), Comparing predictive accuracy; Harvey, Leybourne & Newbold
        (1997), Testing the equality of prediction mean squared errors; Sun, Phillips & Jin (2008),
        Optimal bandwidth selection in heteroskedasticity-autocorrelation robust testing.
    """
    from scipy import stats
    from statsmodels.tsa.stattools import diebold_mariano_test

    count, scale = len(losses), max(np.mean(losses), np.mean(reference))
    if count < fewest_origins(overlap):
        return math.nan, math.nan
    difference = (losses - reference) / (scale or 1.0)
    if np.abs(difference).max() <= _ROUNDING:
        return 0.0, 1.0
    if np.ptp(difference) <= _ROUNDING:
        return math.copysign(math.inf, difference.mean()), 0.0
    fewest = math.ceil(count ** (1 / 3))
    reach = max(overlap, _reach(difference, fewest))
    lags = max(2 * reach - 1, fewest)
    result = diebold_mariano_test(
        np.zeros(count),
        difference,
        np.zeros(count),
        criterion=lambda _, loss: loss,
        lags=lags,
        harvey_adj=True,
        horizon=reach,
    )
    statistic = float(result.statistic)
    return statistic, float(2 * stats.t.sf(abs(statistic), 1.5 * count / (lags + 1)))


def _reach(difference: np.ndarray, tested: int) -> int:
    """Return the h that a series asks for: 1 unless its first `tested` lags show correlation."""
    from statsmodels.tsa.stattools import acf

    count = len(difference)
    rho = acf(difference, nlags=count - 1)[1:]
    if rho[:tested].sum() < math.sqrt(tested / count) and rho[0] < 2 / math.sqrt(count):
        return 1
    rho = rho * np.cumprod(rho > 0)
    duration = 2 * rho @ np.arange(1, count) / (1 + 2 * rho.sum())
    return min(math.ceil(math.sqrt(count * duration)), count // 2)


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
