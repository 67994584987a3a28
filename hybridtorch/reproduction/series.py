"""The series that the experiments run on. Nothing here imports torch."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridtorch.data import datasets
from hybridtorch.errors import ConfigError, DataError

OFFERED = {
    "buyuksahin": ("sunspots", "lynx", "gbpusd", "electricity"),
    "shi": ("speed", "power"),
    "ptr": ("power", "speed"),
    "fspp": ("power", "speed"),
    "bai": ("lorenz", "speed"),
}
_NOT_THEIRS = "Compare rankings and percentages with the paper's, not errors."
_WIND = {"speed": ("wind_speed", "wind speed in m/s"), "power": ("y", "farm power in kW")}
_MOST_MISSING = 0.05


@dataclass(frozen=True)
class Series:
    """One of a paper's series: its name, its values with NaN for gaps, and where they are from."""

    name: str
    y: np.ndarray
    origin: str


def shipped(name: str) -> Series:
    """Return the paper's own series if it ships, or else the shipped wind farm in its place."""
    if name == "lorenz":
        return Series(name, lorenz63(2000)[:, 0], "x of Lorenz-63, simulated from (1, 1, 1).")
    if name in _WIND:
        column, meaning = _WIND[name]
        origin = (
            f"The paper's data is not available, so this is the shipped hourly {meaning}. "
            f"{_NOT_THEIRS} Data: {datasets.credit('la_haute_borne')}"
        )
        return Series(name, datasets.load("la_haute_borne")[column].to_numpy(), origin)
    if name not in datasets.names():
        raise ConfigError(f"The series {name} does not ship. Name a file of it with data.path.")
    return Series(name, datasets.load(name)["y"].to_numpy(), datasets.credit(name))


def stand_in(name: str, frame: pd.DataFrame) -> Series:
    """Return a frame's one series in the place of the paper's series `name`."""
    if (count := frame["unique_id"].nunique()) > 1:
        raise DataError(f"The data holds {count} series. Give an experiment a file with one.")
    y = frame["y"].loc[frame["y"].first_valid_index() : frame["y"].last_valid_index()]
    return Series(name, y.to_numpy(float), f"Your file stands in for the paper's. {_NOT_THEIRS}")


def stretches(y: np.ndarray, length: int, most: int) -> dict[int, np.ndarray]:
    """Return up to `most` stretches that do not overlap, evenly spread, by their first row.

    One that starts with a gap, or lacks more than 5% of its values, is passed over.
    """
    starts = [
        start
        for start in range(0, len(y) - length + 1, length)
        if np.isfinite(y[start]) and np.isnan(y[start : start + length]).mean() <= _MOST_MISSING
    ]
    if not starts:
        raise DataError(
            f"The experiment needs a stretch of {length} points with few gaps, and these "
            f"{len(y)} points hold none. Give it a longer series."
        )
    places = np.linspace(0, len(starts) - 1, min(most, len(starts))).round().astype(int)
    return {starts[at]: y[starts[at] : starts[at] + length] for at in places}


def lorenz63(count: int, step: float = 0.01) -> np.ndarray:
    """Return the states [count, 3] for σ = 10, ρ = 28 and β = 8/3, by classical Runge-Kutta."""

    def slope(state: np.ndarray) -> np.ndarray:
        x, y, z = state
        return np.array([10 * (y - x), 28 * x - y - x * z, x * y - 8 / 3 * z])

    states = np.ones((count, 3))
    for at, state in enumerate(states[:-1]):
        first = slope(state)
        second = slope(state + step / 2 * first)
        third = slope(state + step / 2 * second)
        fourth = slope(state + step * third)
        states[at + 1] = state + step / 6 * (first + 2 * second + 2 * third + fourth)
    return states
