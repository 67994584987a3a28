"""Conformal bands against ARIMA's Gaussian bands from statsmodels: coverage and interval score.

    python scripts/benchmark_bands.py [--model auto] [--develop] FILE.csv ...

The target is the column after the time column. Both sides are fitted once on the first 80% and
scored from every origin of the rest, nine steps ahead. ARIMA's order is chosen by BIC.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA

import hybridtorch as ht

HORIZON, TEST, LEVELS = 9, 0.2, [80, 95]


def gaussian_bands(y: np.ndarray, first_origin: int) -> dict[str, np.ndarray]:
    """Return the columns of a backtest, from the Kalman filter's state at every origin."""
    head = y[: first_origin + 1]
    order = ht.Forecaster("arima", bands=False).fit(head).model.fitted_order
    centre, spread = np.nanmean(head), np.nanstd(head)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*starting")  # about the optimiser's first guess
        fitted = ARIMA((head - centre) / spread, order=order).fit(method_kwargs={"maxiter": 200})
    run = fitted.apply((y - centre) / spread).filter_results
    rows = slice(first_origin + 1, len(y) - HORIZON + 1)
    state, covariance = run.predicted_state.T[rows], run.predicted_state_cov.T[rows]
    design, transition, selection = (
        run.design[0, :, 0],
        run.transition[..., 0],
        run.selection[..., 0],
    )
    means, variances = [], []
    for _ in range(HORIZON):
        means.append(state @ design + run.obs_intercept[0, 0])
        variances.append(covariance @ design @ design)
        state = state @ transition.T
        covariance = transition @ covariance @ transition.T
        covariance += selection @ run.state_cov[..., 0] @ selection.T
    mean = centre + spread * np.transpose(means).ravel()
    deviation = spread * np.sqrt(np.transpose(variances).ravel())
    columns = {"gaussian": mean}
    for level in LEVELS:
        reach = stats.norm.ppf(0.5 + level / 200) * deviation
        columns |= {f"gaussian-lo-{level}": mean - reach, f"gaussian-hi-{level}": mean + reach}
    return columns


def measure(path: Path, model: str, develop: bool) -> list[dict]:
    data = ht.read(path, target=pd.read_csv(path, nrows=0).columns[1])[["unique_id", "ds", "y"]]
    data = data[: int(0.8 * len(data))] if develop else data
    data = data.loc[data["y"].first_valid_index() : data["y"].last_valid_index()]
    backtest = ht.Forecaster(model, HORIZON).backtest(data, TEST, level=LEVELS)
    first_origin = pd.Index(data["ds"]).get_loc(backtest["cutoff"].iloc[0])
    both = backtest.assign(**gaussian_bands(data["y"].to_numpy(), first_origin))
    scores = ht.score(both, data).set_index("model")
    ours, theirs = scores.loc[model], scores.loc["gaussian"]
    return [
        {
            "series": path.stem,
            "level": level,
            "coverage": 100 * ours[f"coverage-{level}"],
            "Gaussian coverage": 100 * theirs[f"coverage-{level}"],
            "interval score": ours[f"interval_score-{level}"],
            "Gaussian score": theirs[f"interval_score-{level}"],
            "ratio": ours[f"interval_score-{level}"] / theirs[f"interval_score-{level}"],
        }
        for level in LEVELS
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--model", default="auto")
    parser.add_argument("--develop", action="store_true", help="use only the first 80%%")
    options = parser.parse_args()
    rows = [row for path in options.files for row in measure(path, options.model, options.develop)]
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.4g}".format))


if __name__ == "__main__":
    main()
