"""What an experiment yields, and the published figures that it is set beside."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

DM_LEGEND = "dm_p: the Diebold-Mariano test against ARIMA, adjusted for the number of models."


@dataclass(frozen=True)
class Table:
    """One table of results. Columns that end in `_paper` hold the published figures.

    Attributes:
        name: the end of its file's name.
        title: None for a table that is only written, as it is too long to print.
        digits: the significant digits to print.
    """

    name: str
    title: str | None
    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
    digits: int = 5


@cache
def published(paper: str) -> dict[str, Any]:
    """Return a paper's figures, by series."""
    return yaml.safe_load(Path(__file__).with_name("published.yaml").read_text("utf-8"))[paper]


def gain(error: Any, reference: Any) -> Any:
    """Return by how many percent `error` lies below `reference`; NaN where that is 0."""
    return 100 * (1 - error / np.where(reference > 0, reference, np.nan))
