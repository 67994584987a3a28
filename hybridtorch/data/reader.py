"""Read a file into a tidy frame."""

from os import PathLike

import pandas as pd

from hybridtorch.data.grid import to_grid


def read(
    path: str | PathLike[str],
    target: str | None = None,
    *,
    time: str | None = None,
    series: str | None = None,
    duplicates: str = "error",
) -> pd.DataFrame:
    """Read a tidy CSV file as `unique_id`, `ds`, `y` and its other columns, on the grid."""
    frame = pd.read_csv(path)
    time = time or ("ds" if "ds" in frame else frame.columns[0])
    series = series or next((name for name in ("unique_id", "series") if name in frame), None)
    target = target or next(name for name in frame.columns if name not in (time, series))
    front = {
        "unique_id": frame.pop(series) if series else target,
        "ds": frame.pop(time),
        "y": frame.pop(target).astype(float),
    }
    return to_grid(pd.DataFrame(front).join(frame), duplicates=duplicates)[0]
