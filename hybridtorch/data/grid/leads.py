"""Name a row of a weather run whose time is mistyped, before a grid is made to reach it."""

import numpy as np
import pandas as pd

from hybridtorch.data.messages import counted, when
from hybridtorch.errors import DataError

_SHORTEST_JUMP_DAYS = 7
_MOST_STRAYS = 0.1


def check_leads(runs: pd.DataFrame) -> None:
    """Refuse a few rows whose `ds` lies far further from their `issued` than all the others'."""
    leads = runs["ds"] - runs["issued"]
    if leads.dtype.kind != "m":
        return
    days = (leads / pd.Timedelta("1D")).to_numpy()
    reaches = np.sort(pd.unique(np.abs(days)))
    is_jump = np.diff(reaches) > np.maximum(_SHORTEST_JUMP_DAYS, 2 * reaches[:-1])
    for reach in reaches[:-1][is_jump]:
        is_stray = np.abs(days) > reach
        if is_stray.mean() <= _MOST_STRAYS:
            at = int(is_stray.argmax())
            raise DataError(
                f"The run issued at {when(runs['issued'].iloc[at])} has a row for "
                f"{when(runs['ds'].iloc[at])}, {abs(days[at]):,.0f} days "
                f"{'later' if days[at] > 0 else 'earlier'}, where the others reach "
                f"{24 * reach:.0f} hours ({counted(int(is_stray.sum()), 'such row')} in all). "
                "Correct that time, or drop the row."
            )
