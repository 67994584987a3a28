"""Tell what the coordinates of an xarray variable mean: its times, its member and its place."""

import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from hybridtorch.data.names import fold, is_id_name
from hybridtorch.data.timestamps.runs import is_issue_name, is_lead_name, lead_unit
from hybridtorch.data.weather.piece import Request
from hybridtorch.data.weather.sites import axis_named

if TYPE_CHECKING:
    import xarray as xr

_LABELS = {
    "member": r"(ens(emble)?)?(members?|number|reali[sz]ation)(id)?|ens(emble)?\d?|perturbation\w*",
    "provider": r"provider|(nwp|weather)?model(name)?|nwp|vendor",
}
_CF_UNITS = {"latitude": r"degrees?_?n(orth)?", "longitude": r"degrees?_?e(ast)?"}
_ISSUE_ATTRIBUTE = re.compile(
    r"(forecast|model)?(ref(erence)?|init(ial(i[sz]ation)?)?|issue|run|base|analysis)(date)?(time|date)"
    r"|issued|simulationstartdate"
)


class Times(NamedTuple):
    """When each value was issued and which time it is for, if the variable says so."""

    issued: "xr.Variable | None"
    ds: "xr.Variable | None"


def label_named(name: object) -> str:
    """Return `member` or `provider` for a usual name of either, and else nothing."""
    return next((key for key, names in _LABELS.items() if re.fullmatch(names, fold(str(name)))), "")


def role_of(name: object, variable: "xr.Variable", request: Request) -> str:
    """Return what a variable says about the others, or nothing if it is weather itself."""
    standard, unit = (str(variable.attrs.get(key, "")) for key in ("standard_name", "units"))
    options = request.options
    for role, given in (("issued", options.issued), ("lead", options.lead), ("ds", options.time)):
        if given == (name,) and (variable.dtype.kind == "M") == (role != "lead"):
            return role
    if variable.dtype.kind == "M":
        if standard == "forecast_reference_time" or is_issue_name(re.sub(r"\d+$", "", str(name))):
            return "issued"
        return "ds" if "valid" in str(name).casefold() else "time"
    is_lead = is_lead_name(str(name)) or fold(str(name)) in ("validtime", "validdatetime")
    is_lead = is_lead or variable.dtype.kind == "m" or standard == "forecast_period"
    if is_lead and variable.ndim <= 2:  # a field may be a duration too, as that of sunshine is
        return "lead"
    for axis, units in _CF_UNITS.items():
        if standard == axis or re.fullmatch(units, unit.casefold()):
            return axis
        if axis_named(name) == axis and not standard.startswith("grid_"):
            return axis
    if variable.ndim <= 1 and (label := label_named(standard) or label_named(name)):
        return label
    is_id = is_id_name(str(name)) or variable.attrs.get("cf_role") == "timeseries_id"
    return "unique_id" if variable.ndim <= 1 and is_id else ""


def coordinates_of(array: "xr.DataArray", request: Request) -> dict[str, "xr.Variable"]:
    """Return a variable's coordinates by their role. Of two, the one on more axes counts."""
    coordinates = sorted(
        array.coords.variables.items(), key=lambda item: (item[1].ndim, item[0] in array.dims)
    )
    found = {role_of(name, variable, request): variable for name, variable in coordinates}
    found.pop("", None)
    return found


def times_of(found: dict[str, "xr.Variable"], attributes: dict, request: Request) -> Times:
    """Work out both times from any two of the issue, the lead and the time that is forecast."""
    import xarray as xr

    issued, ds, time = (_in_utc(found.get(role)) for role in ("issued", "ds", "time"))
    lead = _duration(found["lead"]) if "lead" in found else None
    if time is not None and issued is None and _is_issue(found["time"], lead, ds):
        issued = time
    elif ds is None:
        ds = time
    if issued is None and (lead is None or ds is None):
        own = found["time"].attrs if time is not None else {}
        stated = _stated_issue(own) or _stated_issue(attributes) or request.issued
        issued = None if stated is None else xr.Variable((), stated.tz_convert(None).asm8)
    if lead is not None and ds is None and issued is not None:
        ds = issued + lead
    if lead is not None and issued is None and ds is not None:
        issued = ds - lead
    return Times(issued, ds)


def utc_time(text: object) -> pd.Timestamp | None:
    """Read one time, which is in UTC unless it says otherwise, or return None if it is none."""
    written = re.sub(r"(?<=\d)_(?=\d)", "T", str(text).strip())
    compact = re.fullmatch(r"(?i)(\d{4}-?\d\d-?\d\d)[T ]?(\d\d):?(\d\d)?z?", written)
    written = f"{compact[1]} {compact[2]}:{compact[3] or '00'}" if compact else written
    if not re.match(r"(19|20)\d\d[-./]?[01]\d[-./]?[0-3]\d", written):
        return None
    stamp = pd.to_datetime(written, utc=True, errors="coerce")
    return None if pd.isna(stamp) else stamp


def _is_issue(time: "xr.Variable", lead: "xr.Variable | None", ds: "xr.Variable | None") -> bool:
    """Tell whether a coordinate that is only called a time stays put while the run goes ahead."""
    if lead is None:
        return ds is not None and set(time.dims) < set(ds.dims)
    if set(lead.dims) & set(time.dims):
        return False
    return ds is not None or bool(lead.ndim) or time.attrs.get("standard_name") != "time"


def _stated_issue(attributes: dict) -> pd.Timestamp | None:
    if "is variable" in str(attributes.get("reference_time_description")):
        return None  # wgrib2 then gives only the first of several
    named = (x for key, x in attributes.items() if _ISSUE_ATTRIBUTE.fullmatch(fold(str(key))))
    return next(filter(None, map(utc_time, named)), None)


def _in_utc(variable: Any) -> "xr.Variable | None":
    import xarray as xr

    if variable is None:
        return None
    stamps = pd.to_datetime(np.ravel(variable.values), utc=True).tz_convert(None)
    return xr.Variable(variable.dims, stamps.to_numpy().reshape(variable.shape))


def _duration(variable: "xr.Variable") -> "xr.Variable":
    import xarray as xr

    values = variable.values
    if values.dtype.kind != "m":
        micros = values.astype(float) * lead_unit(str(variable.attrs.get("units", "")))
        values = np.round(micros).astype("timedelta64[us]")
    return xr.Variable(variable.dims, values)
