"""One warning for a fleet, in place of one for each series."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

from hybridtorch.errors import HybridTorchWarning, collected, report

_NAMED = 3


def about(warning: HybridTorchWarning, series: object, label: str = "") -> HybridTorchWarning:
    """Return the warning as one of a series, with a label such as "Series 'a'" before its text."""
    text = f"{label}: {warning.text}" if label else warning.text
    return _worded(warning, text, warning.series or {str(series): warning.brief})


@contextmanager
def grouped() -> Iterator[None]:
    """Hold back warnings, and then give those of one kind as one, with the series that share it."""
    log: list[HybridTorchWarning] = []
    try:
        with collected() as log:
            yield
    finally:
        groups: dict[object, list[HybridTorchWarning]] = {}
        for each in log:
            groups.setdefault(each.kind if each.series else str(each), []).append(each)
        for group in groups.values():
            report(_merged(group), stacklevel=6)


def _merged(group: list[HybridTorchWarning]) -> HybridTorchWarning:
    first = group[0]
    if not first.series:
        return first
    series: dict[str, str] = {}
    for each in group:
        series |= {name: brief for name, brief in each.series.items() if name not in series}
    return _worded(first, first.text, series)


def _worded(warning: HybridTorchWarning, text: str, series: dict[str, str]) -> HybridTorchWarning:
    others = [f"{name!r} ({brief})" if brief else repr(name) for name, brief in series.items()][1:]
    more = f" and {len(others) - _NAMED:,} more" if len(others) > _NAMED else ""
    rest = f" This concerns {len(series):,} series: also {', '.join(others[:_NAMED])}{more}."
    result = copy(warning)
    result.args, result.text, result.series = (text + rest * bool(others),), text, series
    return result
