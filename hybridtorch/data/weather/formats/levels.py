"""Name a variable's column after its level, in the same way for every format."""

import re

from hybridtorch.data.weather.units import quantity_of, spelled

_GRIB_UNITS = {"heightAboveGround": "m", "isobaricInhPa": "hPa", "isobaricInPa": "Pa"}
_GROUND = re.compile(r"surface|meanSea|entireAtmosphere|atmosphere(SingleLayer)?|unknown")


def level_label(axis: str, value: object, unit: str = "") -> str:
    """Return a level as in `100m`, `850hPa` or `hybrid137`."""
    if not isinstance(value, int | float):
        return str(value)
    unit = _GRIB_UNITS.get(axis, spelled(unit))
    is_measure = quantity_of(unit) in ("length", "pressure") and not axis.startswith("heightAboveS")
    return f"{value:g}{unit}" if is_measure else f"{axis}{value:g}"


def names_level(name: str, value: object) -> bool:
    """Tell whether a lone level adds nothing to a name, as 10 m does to `u10`."""
    return (
        not isinstance(value, int | float) or not value or f"{value:g}" in re.findall(r"\d+", name)
    )


def with_grib_level(name: str, kind: str, value: float) -> str:
    """Return a name that does not depend on which other levels the file happens to hold."""
    if _GROUND.fullmatch(kind) or (kind in _GRIB_UNITS and value and names_level(name, value)):
        return name
    return f"{name}_{level_label(kind, value) if value or kind in _GRIB_UNITS else kind}"
