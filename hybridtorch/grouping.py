"""One warning for a fleet, in place of one for each series."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

from hybridtorch.errors import HybridTorchWarning
from hybridtorch.process import collected

_NAMED = 3


def about(warning: HybridTorchWarning, series: object, label: str = "") -> HybridTorchWarning:
    """Return the warning as one of a series, with a label such as "Series 'a'" before its text."""
    text = f"{label}: {warning.text}" if label else warning.text
    return _worded(warning, text, warning.series or {str(series): warning.brief})


@contextmanager
def grouped() -> Iterator[None]:
    """Hold back warnings, and then give those of one kind as one, with the series that share it."""
    log: list[warnings.WarningMessage] = []
    try:
        with collected() as log:
            yield
    finally:
        groups: dict[object, list[Warning]] = {}
        for entry in log:
            each = entry.message if isinstance(entry.message, Warning) else Warning(entry.message)
            ours = each if isinstance(each, HybridTorchWarning) and each.series else None
            groups.setdefault(ours.kind if ours else (type(each), str(each)), []).append(each)
        for group in groups.values():
            warnings.warn(_merged(group), stacklevel=5)


def _merged(group: list) -> Warning:
    first = group[0]
    if not isinstance(first, HybridTorchWarning) or not first.series:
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
