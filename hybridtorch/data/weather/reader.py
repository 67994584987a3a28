"""Read weather as it is delivered, into the frame that a forecaster takes as `future`."""

import datetime as dt
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from hybridtorch.data.messages import counted, listed, option
from hybridtorch.data.names import match_column, matches
from hybridtorch.data.options import Options, zone_of
from hybridtorch.data.reader import with_defaults
from hybridtorch.data.weather import joining
from hybridtorch.data.weather.formats.axes import utc_time
from hybridtorch.data.weather.opening import pieces_of
from hybridtorch.data.weather.piece import KEYS, PLACE, Piece, Request, hours_of, variables_of
from hybridtorch.data.weather.points import at_sites
from hybridtorch.data.weather.rates import as_rates
from hybridtorch.data.weather.sampling import at_site
from hybridtorch.data.weather.sites import checked_sites
from hybridtorch.data.weather.sources import sources_in
from hybridtorch.data.weather.summary import WeatherReading, summarise
from hybridtorch.data.weather.units import split_unit
from hybridtorch.errors import ConfigError, DataError, HybridTorchWarning, check_positive


def read_weather(
    source: Any,
    sites: Any = None,
    *,
    variables: str | Sequence[str] | None = None,
    around: float | Sequence[float] | None = None,
    accumulated: str | Sequence[str] | None = None,
    issued: str | Sequence[str] | dt.datetime | Literal[False] | None = None,
    lead: str | None = None,
    timezone: str | dt.tzinfo | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read GRIB, NetCDF, Zarr, Open-Meteo's files or tables as the `future` of a forecaster.

    The result has `ds` and the variables, and `provider`, `member`, `unique_id` and `issued` where
    they apply. Grids are interpolated to the sites, each level becomes a column, and sums since
    the run began become rates. `attrs["units"]` has the unit of each variable that states one.

    Args:
        source: A file, a pattern such as `gfs/*.grib2`, an xarray Dataset or a frame, a
            list of those, or a dict of them by provider. In a pattern, `{provider}`, `{member}`,
            `{unique_id}` and `{issued}` take that column from each file's name.
        sites: A frame of `unique_id`, `latitude` and `longitude`. Grids need it.
        variables: The variables to read, by default all. `u` stands for all the levels of `u`.
        around: Distances in km. Each adds the grid's values that far north, east, south and west
            of a site, as in `u100_25km_north`.
        accumulated: Variables that are sums since the run began, where the file does not say so.
        issued: The column or coordinate with the time at which each run was issued, or that time
            itself, in UTC unless it says otherwise. False reads the weather as plain covariates.
        lead: The column with the hours from the issue to the time that is forecast. It is needed
            only where the file lacks one of the two times.
        timezone: The zone of tables that state none, and of the result. Grids are in UTC.
        **options: Those of `read`, for tables. `time` is the time that is forecast.

    Raises:
        DataError: If a file is damaged or ambiguous, or a site lies outside its grid.
        ConfigError: If an option is wrong, or the extra `weather` is needed and not installed.
    """
    given = dict(locals())
    frame, reading = read_weather_with_report(**given.pop("options"), **given)
    for text in reading.warnings:
        warnings.warn(text, HybridTorchWarning, stacklevel=2)
    return frame


def read_weather_with_report(
    source: Any, sites: Any = None, *, accumulated: Any = None, **options: Any
) -> tuple[pd.DataFrame, WeatherReading]:
    """Do what `read_weather` does, but return its warnings with an account of the reading.

    The option `table_zone` is for tables that state no zone, where `timezone` is another.
    """
    sites = None if sites is None else checked_sites(sites)
    request, sources = _request(sites, **options), sources_in(source)
    pieces = _selected(at_sites(pieces_of(sources, request), request), request)
    pieces = _in_one_zone(joining.for_each_site(_with_sums(pieces, accumulated)), request)
    groups = joining.by_provider(pieces)
    providers = [
        _finished(joining.join(groups[name], request), name, request) for name in sorted(groups)
    ]
    joining.check_runs_alike(providers)
    units = joining.in_common_units(providers)
    frame = pd.concat([piece.rows for piece in providers], ignore_index=True)
    frame = frame[[key for key in KEYS if key in frame] + variables_of(frame)]
    if "member" in frame and frame["member"].dtype.kind == "f":  # some provider has no members
        frame["member"] = frame["member"].astype("Int64")
    if sites is not None and "unique_id" in frame:
        ids = dict(zip(sites["unique_id"].astype(str), sites["unique_id"], strict=True))
        if frame["unique_id"].isin(ids).all():
            frame["unique_id"] = frame["unique_id"].map(ids)
    frame.attrs = {"units": {name: unit for name, unit in units.items() if unit}}
    name = pieces[0].name if len(sources) == 1 else counted(len(sources), "file")
    return frame, summarise(frame, name, request)


def _request(
    sites: pd.DataFrame | None,
    variables: Any = None,
    around: Any = None,
    issued: Any = None,
    lead: Any = None,
    table_zone: Any = None,
    **options: Any,
) -> Request:
    time = None if issued is None else utc_time(issued)
    named = False if time is not None else issued
    checked = Options.check(target=False, issued=named, lead=lead, **with_defaults(options))
    places = None
    if sites is not None and set(PLACE) <= set(sites):
        places = sites[list(PLACE)].set_axis(sites["unique_id"].astype(str))
    distances = [] if around is None else around if isinstance(around, Sequence) else [around]
    km = tuple(dict.fromkeys(check_positive("A distance in around", each) for each in distances))
    zone = None if table_zone is None else zone_of(table_zone)
    return Request(checked, places, _names(variables), km, time, issued is False, zone)


def _names(given: Any) -> tuple[str, ...]:
    names = given.split(",") if isinstance(given, str) else given or ()
    return tuple(str(name).strip() for name in names)


def _selected(pieces: list[Piece], request: Request) -> list[Piece]:
    """Drop the columns of tables that are not wanted. Grids have loaded none such."""
    for piece in pieces:
        if not piece.grid:
            own = [x for x in variables_of(piece.rows) if not request.wants(at_site(x))]
            piece.rows = piece.rows.drop(columns=own)
    for name in request.variables:
        if not matches(name, list(request.offered)):
            match_column(name, request.offered)  # says which is nearest
    pieces = [piece for piece in pieces if variables_of(piece.rows)]
    if not pieces:
        raise DataError("The weather has times, but no variables. Export it again with its values.")
    if request.around and not any(at_site(name) != name for x in pieces for name in x.rows):
        raise ConfigError(f"around needs a grid, and {pieces[0].name} holds none. Leave it out.")
    return pieces


def _with_sums(pieces: list[Piece], accumulated: Any) -> list[Piece]:
    """Mark the variables that the caller knows to be sums since the run began."""
    for given in _names(accumulated):
        name = match_column(
            split_unit(given)[0], {x: 0 for each in pieces for x in variables_of(each.rows)}
        )
        for piece in pieces:
            rows = piece.rows
            for column in (x for x in variables_of(rows) if at_site(x) == name):
                if "issued" not in rows:
                    raise DataError(
                        f"{piece.name} has no times of issue, so {name!r} cannot be a sum since "
                        "them. Give issued, or leave out accumulated."
                    )
                hours = (rows["ds"] - rows["issued"]) / pd.Timedelta("1h")
                piece.rows = piece.rows.assign(**{hours_of(column): hours})
                piece.gathered[column] = "sum"
    return pieces


def _in_one_zone(pieces: list[Piece], request: Request) -> list[Piece]:
    """Show all times in the zone that was asked for, or in the one that they share, or in UTC."""
    joining.check_times_alike(pieces)
    zones = {str(zone): zone for x in pieces if (zone := getattr(x.rows["ds"].dtype, "tz", None))}
    zone = request.options.timezone or (next(iter(zones.values())) if len(zones) == 1 else dt.UTC)
    for piece in pieces:
        for key in ("issued", "ds"):
            if key in piece.rows and piece.rows[key].dtype.kind == "M":
                stamps = piece.rows[key].array.as_unit("us")
                piece.rows[key] = stamps.tz_convert(zone) if zones else stamps
    return pieces


def _finished(piece: Piece, provider: str, request: Request) -> Piece:
    """Return one provider's joined weather with rates for sums, and only the keys that apply."""
    piece = as_rates(piece, request)
    rows, names = piece.rows, variables_of(piece.rows)
    is_empty = rows[names].isna().all(axis=1)
    blank = is_empty.groupby(rows["unique_id"]).all() if "unique_id" in rows else None
    if is_empty.all() or (blank is not None and blank.any()):
        where = f" at site {listed(blank.index[blank], 5)}" if blank is not None else ""
        text = (
            f"{piece.name} has no values{where}. Check the place, as some grids leave out the sea "
            "or the land, or get the weather again."
        )
        if is_empty.all() and not provider:
            raise DataError(text)
        request.warn(text)
    if "member" in rows and rows["member"].eq(0).all():
        rows = rows.drop(columns="member")
    if "issued" in rows:
        rows = rows if is_empty.all() else rows[~is_empty]
        if request.is_plain:  # of several runs, the latest that has a value
            keys = [key for key in KEYS if key in rows and key != "issued"]
            rows = rows.drop(columns="issued").groupby(keys, as_index=False).last()
        elif rows["issued"].nunique() > 1 and rows["issued"].eq(rows["ds"]).all():
            request.warn(
                f"Every value of {piece.name} is for the time at which it was issued, so it "
                f"forecasts nothing. If it is a reanalysis, pass {option('issued', False)}."
            )
    return replace(piece, rows=rows.assign(provider=provider) if provider else rows)
