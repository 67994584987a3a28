"""A turbine's or a farm's power against wind speed, and the rows that fall far short of it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hybridtorch.data.interchange import any_frame
from hybridtorch.errors import DataError
from hybridtorch.frames.columns import as_frame, numbers

_FEWEST_ROWS = 100
_SPEED = re.compile(r"speed|geschw|vitesse|velocidad|w(?:i?nd)?_?spd|(?<![a-z])(?:ws|ff)(?![a-z])")
_NOT_WIND = re.compile(r"rot|gen|rpm|shaft|std|dev|(?<![a-z])(?:sd|min|max)(?![a-z])|gust")


@dataclass(frozen=True)
class PowerCurve:
    """The median power in bins of wind speed, and the floor below which power is far too low.

    The floor is 2.5 robust standard deviations under the curve, and at least 15% of it and 2% of
    its top. Medians keep outages out of the curve, if the plant runs normally half of the time.

    Reference:
        The method of bins, IEC 61400-12-1, with medians for means.
    """

    speed: np.ndarray
    power: np.ndarray
    floor: np.ndarray

    @classmethod
    def of(cls, speed: np.ndarray, power: np.ndarray) -> "PowerCurve":
        """Fit the curve, or raise `DataError` if the power does not follow the speed."""
        rows = pd.DataFrame({"speed": speed, "power": power})
        rows = rows[np.isfinite(rows).all(axis=1) & (rows["speed"] >= 0)]
        if len(rows) < _FEWEST_ROWS:
            raise DataError(
                f"A power curve takes at least {_FEWEST_ROWS} rows with both power and wind speed, "
                f"and there are {len(rows)}. Give more data."
            )
        if rows.nunique().min() < 2 or rows.corr("spearman").iloc[0, 1] < 0.5:
            raise DataError("The power does not rise with this column. Name the wind speed.")
        # About 0.5 m/s wide, in whatever unit. The few strongest winds share one bin.
        last = rows["speed"].nlargest(10).iloc[-1]
        bins = rows["speed"].clip(upper=last) // (rows["speed"].quantile(0.95) / 20 or 1.0)
        middle = rows.groupby(bins).median()[bins.value_counts().sort_index() >= 3]
        knots, curve = middle["speed"].to_numpy(), middle["power"].cummax().to_numpy()
        misses = (rows["power"] - np.interp(rows["speed"], knots, curve)).abs()
        spread = 1.4826 * misses.groupby(bins).median()[middle.index].to_numpy()
        least = np.maximum(0.15 * curve, 0.02 * curve[-1])
        return cls(knots, curve, curve - np.maximum(2.5 * spread, least))

    def expected(self, speed: np.ndarray) -> np.ndarray:
        return np.interp(speed, self.speed, self.power)

    def below(self, speed: np.ndarray, power: np.ndarray) -> np.ndarray:
        return power < np.interp(speed, self.speed, self.floor)


@any_frame
def power_curve(data: Any, speed: str | None = None) -> pd.DataFrame:
    """Return the data with two more columns, from each series' own power curve.

    `curve` is the usual power at the row's wind speed. `below_curve` is True where `y` is far
    below that, as in an outage, under curtailment or with ice on the blades.

    Args:
        data: a frame whose `y` is power.
        speed: the column of measured wind speed. By default the one whose name says so.
    """
    frame = as_frame(data)
    speed = speed_of(frame, speed)
    values = numbers(frame, ["y", speed])
    expected, below = np.full(len(frame), np.nan), np.zeros(len(frame), bool)
    for name, at in values.groupby("unique_id", observed=True).indices.items():
        wind, power = values[[speed, "y"]].to_numpy()[at].T
        try:
            curve = PowerCurve.of(wind, power)
        except DataError as error:
            raise DataError(f"Series {str(name)!r}, column {speed!r}: {error}") from None
        expected[at], below[at] = curve.expected(wind), curve.below(wind, power)
    return frame.assign(curve=expected, below_curve=below)


def speed_of(frame: pd.DataFrame, given: str | None) -> str:
    """Return the column that was given, or else the frame's wind speed."""
    name = given or wind_speed_among(frame.columns)
    if name is None:
        raise DataError("No column's name says that it is the wind speed. Name it with speed=.")
    return name


def wind_speed_among(names: Iterable[Any]) -> str | None:
    """Return the first of the names that is one of a mean wind speed."""
    folded = ((str(name), str(name).casefold()) for name in names)
    return next(
        (n for n, text in folded if _SPEED.search(text) and not _NOT_WIND.search(text)), None
    )
