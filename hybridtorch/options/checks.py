"""The checks of options' values. Each takes a name and a value, and returns the value to keep."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeGuard, TypeVar
from zoneinfo import available_timezones

from hybridtorch.core.choices import LOSSES
from hybridtorch.data.limits import MAX_HORIZON
from hybridtorch.errors import ConfigError, check_choice, check_count

if TYPE_CHECKING:
    from hybridtorch.training import FineTuning, TrainerOptions

Kept = TypeVar("Kept")
KEY_COLUMNS = ("unique_id", "ds", "cutoff", "y")
"""The columns of a result that hold no forecast."""


def is_number(value: object) -> TypeGuard[float]:
    """Return whether a value is a real number, and not True or False."""
    return isinstance(value, Real) and not isinstance(value, bool)


def is_edge(column: str) -> bool:
    """Return whether a column is a band's edge, a quantile or a path, such as "auto-lo-80"."""
    return re.search(r"-(lo|hi|q|path)-[\d.]+$", column) is not None


def items(value: Any) -> list[Any]:
    """Return None, one value or several as a list."""
    single = isinstance(value, str) or getattr(value, "ndim", None) == 0
    if isinstance(value, Iterable) and not single:
        return list(value)
    return [] if value is None else [value]


def when_built(name: str, value: Any) -> Any:
    """Keep a value that only torch code can check."""
    return value


def optional(check: Callable[[str, Any], Kept]) -> Callable[[str, Any], Kept | None]:
    """Let None pass a check."""
    return lambda name, value: None if value is None else check(name, value)


def one_of(*choices: Kept) -> Callable[[str, Any], Kept]:
    """Return the check that a value is among the choices."""

    def check(name: str, value: Any) -> Any:
        check_choice(name.replace("_", " "), value, choices)
        return value

    return check


def switch(name: str, value: Any) -> bool:
    if isinstance(value, str):
        raise ConfigError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def text(name: str, value: Any) -> str:
    if not (isinstance(value, str) and value):
        raise ConfigError(f"{name} must be text, not {value!r}.")
    return value


def names(name: str, value: Any) -> list[str]:
    return list(map(str, items(value)))


def column(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ConfigError(f"{name} must be the name of one column, not {value!r}.")
    return str(value)


def horizon(name: str, value: Any) -> int:
    steps = check_count(name, value)
    if steps > MAX_HORIZON:
        raise ConfigError(
            f"{name}={steps:,} is past the limit of {MAX_HORIZON:,} steps. Resample the series to "
            "a longer step."
        )
    return steps


def seed(name: str, value: Any) -> int:
    return check_count(name, value, 0) % 2**63  # the largest that torch accepts


def alias(name: str, value: Any) -> str:
    if value is None:
        return ""
    taken = (*KEY_COLUMNS, "step")
    if not isinstance(value, str) or value in ("", *taken) or is_edge(value):
        raise ConfigError(
            f"{name} must be a column name other than {', '.join(taken)} or a band's edge, "
            f"not {value!r}."
        )
    return value


def capacity(name: str, value: Any) -> Any:
    if hasattr(value, "items"):  # a mapping, or a pandas Series
        return {str(series): capacity(name, each) for series, each in value.items()}
    if value is not None and not (is_number(value) and 0 < value < math.inf):
        raise ConfigError(f"{name} must be a positive number in y's units, not {value!r}.")
    return None if value is None else float(value)


def bounds(name: str, value: Any) -> list[float | None]:
    edges = items(value)
    if len(edges) == 2 and all(edge is None or is_number(edge) for edge in edges):
        lower, upper = (None if edge is None else float(edge) for edge in edges)
        if (-math.inf if lower is None else lower) < (math.inf if upper is None else upper):
            return [lower, upper]
    raise ConfigError(f"{name} must be (lower, upper), with None for no bound, not {value!r}.")


def periods(name: str, value: Any) -> list[float]:
    if not all(is_number(period) and 2 <= period < math.inf for period in items(value)):
        raise ConfigError(f"{name} must be periods of at least 2 steps, such as [24]: {value!r}.")
    return [float(period) for period in items(value)]


def held_out_share(name: str, value: Any) -> float:
    if not (is_number(value) and 0 < value <= 0.5):
        raise ConfigError(f"{name} must be a share in (0, 0.5], not {value!r}.")
    return float(value)


def count_or_share(name: str, value: Any) -> float:
    if not (is_number(value) and value > 0 and (value < 1 or isinstance(value, Integral))):
        raise ConfigError(
            f"{name} must be a number of points, or a share between 0 and 1 such as 0.2, not "
            f"{value!r}."
        )
    return value


def refit(name: str, value: Any) -> int | str:
    if not isinstance(value, str):
        return int(value) if isinstance(value, bool) else check_count(name, value, 0)
    from pandas.tseries.frequencies import to_offset

    try:
        if to_offset(value).n > 0:
            return value
    except ValueError:
        pass
    raise ConfigError(
        f'{name} must be a number of origins, or a calendar rule such as "MS" for each month, '
        f'"W-MON" or "28D", not {value!r}.'
    )


def window(name: str, value: Any) -> int | str:
    return (
        delay(name, value) if isinstance(value, str | timedelta) else check_count(name, value, 10)
    )


def loss(name: str, value: Any) -> Any:
    if not callable(value):
        check_choice(name, value, LOSSES)
        return value
    from torch import nn

    if not isinstance(value, nn.Module):
        raise ConfigError(
            f"{name} must be a name, or a torch module such as nn.L1Loss(): {value!r}."
        )
    return value


def levels(name: str, value: Any) -> list[float]:
    for level in items(value):
        if is_number(level) and 0 < level <= 1:
            raise ConfigError(f"{name} is in percent. By {level:g}, did you mean {100 * level:g}?")
        if not (is_number(level) and 1 < level < 100):
            raise ConfigError(f"{name} must be percentages below 100, such as [80, 95]: {value!r}.")
    return sorted({float(level) for level in items(value)})


def delay(name: str, value: Any) -> int | str:
    text = f"{value.total_seconds():f}s" if isinstance(value, timedelta) else value
    if not isinstance(text, str):
        return check_count(f"{name} in steps", value, 0)
    if not re.fullmatch(r"(\d+(\.\d+)? ?(D|h|min|s|days?|hours?|minutes?) ?)+", text):
        raise ConfigError(
            f"{name} must be a number of steps, or a duration such as 6h or 5h30min, not {value!r}."
        )
    return text


def cutoffs(name: str, value: Any) -> list[Any]:
    if value is not None and not items(value):
        raise ConfigError(f"{name} is empty. List at least one time, or leave it out.")
    return items(value)


def time_of_day(name: str, value: Any) -> str:
    match = re.fullmatch(r"(?:[01]?\d|2[0-3]):[0-5]\d(?: (\S+))?", str(value))
    if not match:
        raise ConfigError(f'{name} must be like "09:00" or "09:00 Europe/Paris", not {value!r}.')
    if match[1]:
        check_choice("time zone", match[1], sorted(available_timezones()))
    return match[0]


def probabilities(name: str, value: Any) -> list[float]:
    for each in items(value):
        if is_number(each) and 1 < each < 100:
            raise ConfigError(
                f"{name} are probabilities. By {each:g}, did you mean {each / 100:g}?"
            )
        if not (is_number(each) and 0 < round(each, 8) < 1):
            raise ConfigError(
                f"{name} must lie between 0 and 1, such as [0.1, 0.5, 0.9], and {each!r} does not."
            )
    # Rounded, so that 0.1 + 0.2 and a float32 name the column that was meant.
    return sorted({float(f"{each:.7g}") for each in items(value)})


def count_or_none(name: str, value: Any) -> int:
    return 0 if value is None else check_count(name, value, 0)


def total(name: str, value: Any) -> str | dict[str, list[str]] | None:
    if isinstance(value, Mapping) and value and all(map(items, value.values())):
        return {str(group): names(name, members) for group, members in value.items()}
    if value is None or (isinstance(value, str) and value):
        return value
    raise ConfigError(
        f"{name} must be a name such as 'fleet', or groups such as {{'north': ['t1', 't2']}}, not "
        f"{value!r}."
    )


def fine_tuning(name: str, value: Any) -> "FineTuning | None":
    if value is None or value is False:
        return None
    from hybridtorch.training import FineTuning

    if value is True or isinstance(value, Mapping):
        return FineTuning() if value is True else FineTuning(**value)
    if not isinstance(value, FineTuning):
        raise ConfigError(f"{name} must be True, False or a FineTuning, not {value!r}.")
    return value


def trainer(name: str, value: Any) -> "TrainerOptions":
    from hybridtorch.training import TrainerOptions

    if not isinstance(value, TrainerOptions):
        raise ConfigError(f"{name} must be a ht.training.TrainerOptions, not {value!r}.")
    return value
