"""Periods found in the data alone."""

import torch

from hybridtorch.core.span import Span

_LONGEST, _LONGEST_PROFILE = 1500, 2100
_FEWEST_REPEATS = 4


def find_period(span: Span) -> int | None:
    """Return the lag at which the series' changes clearly repeat, if there is one."""
    usable = span.usable()
    known = usable[:, 1:] & usable[:, :-1]
    longest = min(int(known.sum(1).max()) // _FEWEST_REPEATS, _LONGEST)
    if longest < 3:
        return None
    change = span.y.diff().double()
    change = torch.where(known, change - change[known].mean(), 0)
    power = torch.fft.rfft(change, 2 * change.shape[1]).abs().square().sum(0)
    covariance = torch.fft.irfft(power)[: longest + 2]
    if covariance[0] <= (1e-12 * span.y.abs().max()).square() * known.sum():
        return None
    correlation = covariance / covariance[0]
    middle = correlation[2:-1]
    # A slow decay from lag 0 is memory, not a cycle: a peak counts only after a negative value.
    dipped = correlation[1:-2].cummin(0).values < 0
    peak = (middle > correlation[1:-2]) & (middle >= correlation[3:]) & dipped
    height = torch.where(peak, middle, 0)
    if height.max() < 4.5 / known.sum().sqrt():
        return None
    # Multiples of a period peak about as high as the period itself.
    return int((height >= 0.8 * height.max()).nonzero()[0]) + 2


def whole_periods(span: Span) -> list[int]:
    """Return the periods that repeat thrice: the calendar's or, if it has none, one in the data."""
    # Rounding a long period, such as a year of weeks, moves its phase little.
    whole = [round(c) for c in span.cycles if abs(c - round(c)) < max(0.02, 0.005 * c)]
    if not span.cycles and (found := find_period(span)):
        whole = [found]
    length = int(span.usable().sum(1).max())
    return [period for period in whole if 3 * period <= length and 1 < period <= _LONGEST_PROFILE]
