"""Validation scores on the rows that all the jobs of one task were validated on.

A job's own score leaves out its model's warm-up, the series that it could not fit, and the origins
that a slow model is not asked at. Scores of different rows would rank the rows, not the models.
"""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.cli.config.keys import Config
from hybridtorch.core.files import replacing
from hybridtorch.errors import DataError

FILE = "validation.parquet"
TASK = {"horizon", "test", "cutoffs", "day_ahead", "data"} | {
    f"data.{key}" for key in ("path", "target", "series", "resample")
}
"""The keys that change what is forecast."""
# Each count, and the scores that are sums over the forecasts that it counts.
_SUMS = {
    "count": {"mae": "absolute", "rmse": "squared"},
    "sampled": {"pinball": "pinball", "crps": "crps"},
}


def keep(fits: dict[Any, Any], folder: Path) -> None:
    """Write the sums of a job's validation errors at each origin."""
    known = {str(name): fit.by_origin for name, fit in fits.items() if fit.by_origin is not None}
    table = pd.concat(known, names=["unique_id", "cutoff"]) if known else pd.DataFrame()
    with replacing(folder / FILE, DataError) as draft:
        table.to_parquet(draft)


def rescore(records: list[Config], folder: Path, metric: str) -> list[str]:
    """Replace the validation scores in the jobs' records. Return the notes for the reader."""
    tasks: dict[str, dict[str, pd.DataFrame]] = defaultdict(dict)
    for job in records:
        if not job["error"] and job["metrics"]["validation"]:
            task = repr(sorted(item for item in job["settings"].items() if item[0] in TASK))
            tasks[task][job["folder"]] = pd.read_parquet(folder / job["folder"] / FILE)
    notes, scores = [], defaultdict[str, Config](dict)
    for tables in tasks.values():
        for count, sums in _SUMS.items():
            counts = pd.DataFrame({job: t[count] for job, t in tables.items() if t[count].any()})
            counts = counts[counts.fillna(0).any(axis=1)]
            common = counts.index[counts.eq(counts.max(axis=1), axis=0).all(axis=1)]
            for job in counts:
                total = tables[job].loc[common].sum()
                for name, column in sums.items():
                    mean = total[column] / total[count] if len(common) else np.nan
                    scores[job][name] = np.sqrt(mean) if name == "rmse" else mean
            if metric in sums and len(common) < len(counts):
                notes.append(
                    f"The jobs were validated at {len(counts):,} origins in all. They are ranked "
                    f"on the {len(common):,} that they share."
                )
    for job in records:
        if job["folder"] in scores:
            job["metrics"]["validation"] = scores[job["folder"]]
    return notes
