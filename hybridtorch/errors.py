"""The errors and warnings that hybridtorch raises on purpose."""

import math
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from numbers import Real

__all__ = [
    "ConfigError",
    "DataError",
    "ExportError",
    "FitError",
    "HybridTorchError",
    "HybridTorchWarning",
    "ModelFileError",
]


class HybridTorchError(Exception):
    """A problem that the user can fix. The message names the cause and the remedy."""


class ConfigError(HybridTorchError, ValueError):
    """An argument or option is wrong."""


class DataError(HybridTorchError, ValueError):
    """The data cannot be used as it is."""


class SeriesError(DataError):
    """One series cannot be used, and the message names it."""


class MissingFutureError(SeriesError):
    """The future covariates do not cover the horizon. `problem` is the message's first part."""

    problem = ""


class BandsError(DataError):
    """The calibration cannot vouch for a band."""


class FitError(HybridTorchError, RuntimeError):
    """A model could not be fitted, or is used before it was."""


class ModelFileError(HybridTorchError, ValueError):
    """A model cannot be saved, or a file is not a model that this version can open."""


class ExportError(HybridTorchError, RuntimeError):
    """A model cannot be exported."""


class HybridTorchWarning(UserWarning):
    """The work went on, but the result is not quite what was asked for.

    Where one line of code warns of several series, they share one message.

    Args:
        topic: keeps apart what that line says of different things, such as two columns.
        brief: a few words that follow the series' name in a shared message.

    Attributes:
        series: the name of each series that the warning concerns, with its few words.
    """

    def __init__(self, text: object = "", *, topic: str = "", brief: str = "") -> None:
        super().__init__(text)
        source = sys._getframe(1)
        if source.f_code is warn.__code__:
            source = sys._getframe(2)
        self.kind = (source.f_code.co_filename, source.f_lineno, topic)
        self.text, self.brief = str(text), brief
        self.series: dict[str, str] = {}


_log: ContextVar[list[HybridTorchWarning] | None] = ContextVar("diagnostics", default=None)


def warn(message: str, *, topic: str = "", brief: str = "") -> None:
    """Report a `HybridTorchWarning` with this text."""
    report(HybridTorchWarning(message, topic=topic, brief=brief), stacklevel=4)


def report(warning: HybridTorchWarning, stacklevel: int = 3) -> None:
    """Hand a diagnostic to whoever collects this thread's, or else issue it as a Python warning."""
    log = _log.get()
    if log is None:
        warnings.warn(warning, stacklevel=stacklevel)
    else:
        log.append(warning)


@contextmanager
def collected() -> Iterator[list[HybridTorchWarning]]:
    """Yield a list that takes this thread's diagnostics, so that none is issued."""
    log: list[HybridTorchWarning] = []
    token = _log.set(log)
    try:
        yield log
    finally:
        _log.reset(token)


def nearest(name: object, known: Iterable[object]) -> str:
    """Return a question that offers the nearest of the known names, if one is near."""
    by_folded = {str(option).casefold(): str(option) for option in known}
    near = get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    return f"Did you mean {by_folded[near[0]]!r}? " if near else ""


def did_you_mean(name: object, known: Iterable[object]) -> str:
    """Return a sentence with the nearest of the known names, then the list of them."""
    names = [str(option) for option in known]
    shown = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return f"{nearest(name, names)}Choose from: {shown}."


def check_choice(what: str, name: object, known: Iterable[object]) -> None:
    """Raise a `ConfigError` with the nearest match unless `name` is known."""
    options = list(known)
    if name not in options:
        raise ConfigError(f"Unknown {what} {name!r}. {did_you_mean(name, options)}")


def check_count(what: str, value: object, minimum: int = 1) -> int:
    """Return `value` as an int, or raise a `ConfigError` unless it is one of at least `minimum`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < minimum:
        raise ConfigError(f"{what} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value.__index__())


def check_positive(what: str, value: object) -> float:
    """Return `value` as a float, or raise a `ConfigError` unless it is finite and above 0."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ConfigError(f"{what} must be a positive number, not {value!r}.")
    return float(value)
