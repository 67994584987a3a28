"""Forecasts from chosen origins, with what the quantile layer reads beside them."""

from typing import NamedTuple

from torch import Tensor


class Cases(NamedTuple):
    """Forecasts from R origins of each of B series, in the user's units.

    Attributes:
        y: [B, T], with its gaps filled.
        known: [B, T], False where `y` was filled in.
        calendar: [B, T + H, C], the harmonics.
        rows: [B, R], the origins.
        forecasts: [B, R, H], within the bounds.
        own: [B, R, H, K], the model's own quantiles. K is 0 if they are not used.
        units: [B, 4], as in `Raw`.
    """

    y: Tensor
    known: Tensor
    calendar: Tensor
    rows: Tensor
    forecasts: Tensor
    own: Tensor
    units: Tensor


def among(cases: Cases, places: Tensor) -> Cases:
    """Keep these places [R'] among the origins."""
    return Cases(
        cases.y,
        cases.known,
        cases.calendar,
        cases.rows.index_select(1, places),
        cases.forecasts.index_select(1, places),
        cases.own.index_select(1, places),
        cases.units,
    )


def first_steps(cases: Cases, count: int) -> Cases:
    """Keep the first `count` steps of each forecast."""
    y, known, calendar, rows, forecasts, own, units = cases
    return Cases(y, known, calendar, rows, forecasts[:, :, :count], own[:, :, :count], units)
