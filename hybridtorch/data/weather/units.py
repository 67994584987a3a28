"""The units of weather variables: their many spellings, and conversion between them."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from hybridtorch.data.names import matches
from hybridtorch.errors import DataError


class _Unit(NamedTuple):
    """A value in this unit, times `size` and plus `zero`, is in the first unit of its quantity."""

    quantity: str
    size: float
    spellings: str
    zero: float = 0.0


# Spellings are matched in lower case, without spaces, dots and the marks of powers.
_UNITS = {
    "m/s": _Unit("speed", 1, r"m/s(ec)?|ms-1|mps|met(er|re)s?(/|per)second"),
    "km/h": _Unit("speed", 1 / 3.6, r"km/?hr?|kmh-1|kph"),
    "kn": _Unit("speed", 1852 / 3600, r"kn|kts?|knots?"),
    "mph": _Unit("speed", 0.44704, r"mph|mp/h|mi/h|miles/h(our)?"),
    "K": _Unit("temperature", 1, r"(deg(rees?)?|°)?k(elvin)?"),
    "°C": _Unit("temperature", 1, r"(deg(rees?)?|°)?c(elsius)?", 273.15),
    "°F": _Unit("temperature", 5 / 9, r"(deg(rees?)?|°)?f(ahrenheit)?", 459.67 * 5 / 9),
    "Pa": _Unit("pressure", 1, r"pa"),
    "hPa": _Unit("pressure", 100, r"hpa|mb|mbar|millibars?"),
    "kPa": _Unit("pressure", 1000, r"kpa"),
    "atm": _Unit("pressure", 101_325, r"atm"),
    "°": _Unit("angle", 1, r"°|deg(rees?)?(true)?"),
    "rad": _Unit("angle", 180 / math.pi, r"rad(ians?)?"),
    "1": _Unit("share", 1, r"1|\(?0-1\)?|fraction|proportion"),
    "%": _Unit("share", 0.01, r"%|percent|pct"),
    "m": _Unit("length", 1, r"m|met(er|re)s?|mofwaterequivalent"),
    "km": _Unit("length", 1000, r"km"),
    "cm": _Unit("length", 0.01, r"cm"),
    "mm": _Unit("length", 0.001, r"mm"),
    "kg/m²": _Unit("length", 0.001, r"kg/m2|kgm-2"),  # of water
    "inch": _Unit("length", 0.0254, r"in|inch(es)?"),
    "ft": _Unit("length", 0.3048, r"ft|feet"),
    "mm/h": _Unit("rainfall", 1, r"mm/hr?|mmhr?-1"),
    "kg/m²/s": _Unit("rainfall", 3600, r"kg/m2/s|kgm-2s-1|mm/s|mms-1"),
    "W/m²": _Unit("irradiance", 1, r"w/m2|wm-2"),
    "kW/m²": _Unit("irradiance", 1000, r"kw/m2|kwm-2"),
    "J/m²": _Unit("irradiation", 1, r"(j|ws)(/m2|m-2)|wm-2s"),
    "kJ/m²": _Unit("irradiation", 1e3, r"kj(/m2|m-2)"),
    "MJ/m²": _Unit("irradiation", 1e6, r"mj(/m2|m-2)"),
    "J/cm²": _Unit("irradiation", 1e4, r"j(/cm2|cm-2)"),
    "Wh/m²": _Unit("irradiation", 3600, r"wh(/m2|m-2)"),
    "kWh/m²": _Unit("irradiation", 3.6e6, r"kwh(/m2|m-2)"),
    "W": _Unit("power", 1, r"w"),
    "kW": _Unit("power", 1e3, r"kw"),
    "MW": _Unit("power", 1e6, r"mw"),
    "GW": _Unit("power", 1e9, r"gw"),
}
_SUMMED = {"W/m²": "J/m²", "kg/m²/s": "kg/m²"}  # GRIB may give a sum the unit of its rate
_BRACKETS = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]\s*")


def convert_units(frame: pd.DataFrame, units: Mapping[str, str]) -> pd.DataFrame:
    """Return weather in the given units, by variable. Its own are in `frame.attrs["units"]`.

    A variable whose unit the frame does not state is left as it is.

    Raises:
        DataError: If a variable has a unit that does not convert to the one that is given.
    """
    own, result = dict(frame.attrs.get("units", {})), frame.copy(deep=False)
    for name, unit in units.items():
        for column in matches(name, [str(column) for column in frame])[:1]:
            if stated := own.get(column) or split_unit(column)[1]:
                result[column] = converted(frame[column], stated, unit, repr(column))
                own[column] = unit
    result.attrs = {**frame.attrs, "units": own}
    return result


def converted(values: Any, unit: str, wanted: str, subject: str) -> Any:
    """Return values in another unit. `subject` names them in the error."""
    if _squeezed(spelled(unit)) == _squeezed(spelled(wanted)):
        return values
    old, new = _UNITS.get(spelled(unit)), _UNITS.get(spelled(wanted))
    if old is None or new is None or old.quantity != new.quantity:
        raise DataError(
            f"{subject} is in {unit}, which does not convert to the {wanted} that is needed. "
            f"Supply it in {wanted}, or check that it is the same variable."
        )
    return (values * old.size + old.zero - new.zero) / new.size


def spelled(unit: object) -> str:
    """Return the usual spelling of a unit, or the text as it is if the unit is not known."""
    text = _squeezed(str(unit))
    known = (name for name, each in _UNITS.items() if re.fullmatch(each.spellings, text))
    return next(known, str(unit).strip())


def quantity_of(unit: str) -> str:
    """Return what a unit measures, such as `speed`, or nothing if it is not known."""
    return _UNITS[name].quantity if (name := spelled(unit)) in _UNITS else ""


def split_unit(name: str, any_text: bool = False) -> tuple[str, str]:
    """Part a name from the unit in brackets behind it, which must be known unless `any_text`."""
    found = _BRACKETS.fullmatch(name)
    if found and (any_text or (quantity_of(found[2]) and not found[2].isdecimal())):
        return found[1], spelled(found[2])
    return name, ""


def hourly(unit: str) -> tuple[str, float]:
    """Return the unit of a sum's rate, and how many of it one unit of the sum an hour makes."""
    unit = _SUMMED.get(unit, unit)
    if quantity_of(unit) == "irradiation":
        return "W/m²", _UNITS[spelled(unit)].size / 3600
    if quantity_of(unit) == "length":
        return "mm/h", _UNITS[spelled(unit)].size * 1000
    return unit and f"{unit}/h", 1.0


def _squeezed(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold().replace("−", "-")
    return re.sub(r"[\s*^._·]", "", text)
