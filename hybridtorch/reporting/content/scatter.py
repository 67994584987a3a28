"""The picture of a power curve, apart from how it is drawn. It needs no torch or matplotlib."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from hybridtorch.data.messages import counted
from hybridtorch.errors import DataError
from hybridtorch.frames.columns import numbers
from hybridtorch.frames.power_curve import PowerCurve, wind_speed_among


@dataclass(frozen=True, repr=False)
class Scatter:
    """One series' power against its wind speed, whose column is `label`."""

    label: str
    speed: np.ndarray
    power: np.ndarray
    curve: PowerCurve

    @classmethod
    def of(cls, rows: pd.DataFrame, label: str) -> Self:
        values = numbers(rows, [label, "y"])[[label, "y"]].to_numpy()
        speed, power = values[np.isfinite(values).all(1)].T
        return cls(label, speed, power, PowerCurve.of(speed, power))

    @classmethod
    def if_any(cls, rows: pd.DataFrame, target: str, label: str | None) -> Self | None:
        """Return the picture if the rows hold a wind speed, and a target that is its power."""
        label = label or wind_speed_among(rows.columns)
        try:
            return None if label is None or wind_speed_among([target]) else cls.of(rows, label)
        except DataError:
            return None

    @property
    def below(self) -> np.ndarray:
        return self.curve.below(self.speed, self.power)

    @property
    def corner(self) -> tuple[float, float]:
        """The highest speed and power to show. A spike must not squeeze the rest."""
        speed = self.speed[self.speed <= 1.5 * self.curve.speed[-1]]
        return _round_up(speed.max()), _round_up(
            self.power[self.power <= 1.5 * self.curve.power[-1]].max()
        )

    def summary(self) -> str:
        """Say how many rows are far below the curve, and how much energy they lack."""
        expected, below = self.curve.expected(self.speed), self.below
        lost = (expected - self.power.clip(min=0))[below].sum() / expected.sum()
        return (
            f"Far below the power curve: {counted(int(below.sum()), 'row')} ({below.mean():.1%}), "
            f"which lack {lost:.1%} of the energy."
        )

    def cells(self, width: int, height: int) -> dict[str, list[list[int]]]:
        """Return the cells, as column and row from the top left, of each kind of point."""
        right, top = self.corner
        along = np.linspace(0, right, width)
        points = {
            "usual": (self.speed[~self.below], self.power[~self.below]),
            "below": (self.speed[self.below], self.power[self.below]),
            "curve": (along, self.curve.expected(along)),
        }
        result = {}
        for kind, (speed, power) in points.items():
            places = np.column_stack([speed / right, 1 - power / top]).clip(0, 1)
            result[kind] = np.unique(
                (places * [width - 1, height - 1]).round().astype(int), axis=0
            ).tolist()
        return result

    def text(self, width: int = 64, height: int = 16) -> str:
        """Draw it in characters, for a terminal."""
        grid, (right, top) = np.full((height, width), " "), self.corner
        for cells, mark in zip(self.cells(width, height).values(), ".xo", strict=True):
            for column, row in cells:
                grid[row, column] = mark
        edge = [f"{top:.6g}", *[""] * (height - 2), "0"]
        lines = [
            f"{label:>9} |{''.join(row)}".rstrip() for label, row in zip(edge, grid, strict=True)
        ]
        axis = f"{'':11}0{self.label[:40]:^{width - 6}}{right:>5.3g}"
        return "\n".join(
            [*lines, f"{'':10}+{'-' * width}", axis, f"{'':11}o curve   x far below it"]
        )


def _round_up(value: float) -> float:
    """Return the least number, from `value` on, whose quarter has two digits, the last 0 or 5."""
    unit = 2 * 10 ** np.floor(np.log10(value / 4))
    return float(np.ceil(value / unit) * unit)
