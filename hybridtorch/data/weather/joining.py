"""Join the pieces of many files into one frame, with one row for each key and one unit a column."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from hybridtorch.data.messages import listed, option, when
from hybridtorch.data.weather.piece import KEYS, Piece, Request
from hybridtorch.data.weather.units import converted
from hybridtorch.errors import DataError


class _Clash(DataError):
    """Files hold different values for one key. `groups` lists the pieces that clash together."""

    groups: list[list[int]]


def by_provider(pieces: list[Piece]) -> dict[str, list[Piece]]:
    """Part the pieces by provider, which may be "". GRIB from several centres names its own."""
    unnamed = [piece for piece in pieces if "provider" not in piece.rows]
    if len(unnamed) == len(pieces) and len({piece.centre for piece in pieces} - {""}) < 2:
        return {"": pieces}
    groups: dict[str, list[Piece]] = {}
    for piece in pieces:
        rows = piece.rows if "provider" in piece.rows else piece.rows.assign(provider=piece.centre)
        for name, own in rows.groupby("provider", sort=False):
            if name == "":
                raise DataError(
                    f"{piece.name} does not name its provider, as the other weather does. Name "
                    "them all, as in {'gfs': 'gfs/*.grib2', 'icon': 'icon/*.nc'}, or in a pattern "
                    "such as '{provider}/*'."
                )
            groups.setdefault(str(name), []).append(
                replace(piece, rows=own.drop(columns="provider"))
            )
    return groups


def join(pieces: list[Piece], request: Request) -> Piece:
    """Return one provider's pieces as one. Files that only their names tell apart are members."""
    check_runs_alike(pieces)
    pieces = _with_like_keys(pieces)
    try:
        return _merged(pieces, request.options.duplicates)
    except _Clash as clash:
        members = _members_by_name(pieces, clash.groups)
        if members is None:
            raise DataError(str(clash)) from None
    request.warn(
        "The files hold the same runs, so they were read as an ensemble of the members "
        f"{listed(dict.fromkeys(members), 5)}. To say so, put {{member}} in the pattern where "
        "their names differ. If they are different models, put {provider} there."
    )
    named = [replace(x, rows=x.rows.assign(member=k)) for x, k in zip(pieces, members, strict=True)]
    return _merged(named, request.options.duplicates)


def check_runs_alike(pieces: Sequence[Piece]) -> None:
    """Refuse a mix of runs and plain values."""
    remedy = "Read them apart, or give the latter its times of issue"
    _check_alike(pieces, lambda rows: "issued" in rows, "has times of issue", remedy)


def check_times_alike(pieces: Sequence[Piece]) -> None:
    """Refuse a mix of times and numbers, or of times with and without a zone."""
    remedy = "Give every file a time column"
    _check_alike(pieces, lambda rows: rows["ds"].dtype.kind == "M", "has times", remedy)
    remedy = f"Name the zone of the latter, as in {option('timezone', 'UTC')}"
    _check_alike(pieces, lambda rows: hasattr(rows["ds"].dtype, "tz"), "states its zone", remedy)


def _check_alike(
    pieces: Sequence[Piece], holds: Callable[[pd.DataFrame], bool], fact: str, remedy: str
) -> None:
    names = {holds(piece.rows): piece.name for piece in pieces}
    if len(names) > 1:
        raise DataError(f"{names[True]} {fact}, and {names[False]} does not. {remedy}.")


def in_common_units(pieces: Sequence[Piece]) -> dict[str, str]:
    """Convert each variable to the first unit that it has, and return those units."""
    units: dict[str, str] = {}
    for piece in pieces:
        for name, unit in piece.units.items():
            if unit and name in piece.rows and unit != units.setdefault(name, unit):
                subject = f"In {piece.name}, {name!r}"
                values = converted(piece.rows[name], unit, units[name], subject)
                piece.rows = piece.rows.assign(**{name: values})
    return units


def for_each_site(pieces: list[Piece]) -> list[Piece]:
    """Repeat weather that all series share for each site, if other weather is by site."""
    ids = [
        piece.rows["unique_id"].drop_duplicates() for piece in pieces if "unique_id" in piece.rows
    ]
    if len(ids) in (0, len(pieces)):
        return pieces
    known = pd.concat(ids).drop_duplicates()
    return [
        piece
        if "unique_id" in piece.rows
        else replace(piece, rows=piece.rows.merge(known, "cross"))
        for piece in pieces
    ]


def _with_like_keys(pieces: list[Piece]) -> list[Piece]:
    """Take a file without a member for the control run, if others are members."""
    if not any("member" in piece.rows for piece in pieces):
        return pieces
    return [x if "member" in x.rows else replace(x, rows=x.rows.assign(member=0)) for x in pieces]


def _merged(pieces: list[Piece], rule: str) -> Piece:
    units = in_common_units(pieces)
    names = [key for key in KEYS if key in pieces[0].rows]
    keys = pd.DataFrame(
        {key: pd.concat([piece.rows[key] for piece in pieces], ignore_index=True) for key in names}
    )
    for key in {"member", "unique_id"} & set(names):
        keys[key] = _labels(keys[key]) if key == "member" else keys[key].astype(str)
    row = keys.groupby(names).ngroup().to_numpy()
    rows = keys.iloc[np.unique(row, return_index=True)[1]].reset_index(drop=True)
    places = np.split(row, np.cumsum([len(piece.rows) for piece in pieces])[:-1])
    holders: dict[str, list[int]] = {}
    for number, piece in enumerate(pieces):
        for name in piece.rows.columns:
            if name not in names:
                holders.setdefault(name, []).append(number)
    columns, clashes = {}, []
    for name, numbers in holders.items():
        cells = pd.DataFrame(
            {
                "value": np.concatenate([pieces[k].rows[name].to_numpy() for k in numbers]),
                "row": np.concatenate([places[k] for k in numbers]),
                "piece": np.repeat(numbers, [len(places[k]) for k in numbers]),
            }
        ).dropna()
        values, clashing = _resolved(cells, rule)
        columns[name] = values.reindex(rows.index)
        clashes += [(name, clashing)] if len(clashing) and "\0" not in name else []
    if clashes and rule == "error":
        raise _clash(pieces, rows, clashes)
    gathered = {name: kind for piece in pieces for name, kind in piece.gathered.items()}
    return Piece(pieces[0].name, pd.concat([rows, pd.DataFrame(columns)], axis=1), units, gathered)


def _labels(members: pd.Series) -> pd.Series:
    """Return members as whole numbers if they all are, and else as text."""
    numbers = pd.to_numeric(members, errors="coerce")
    return numbers.astype(np.int64) if (numbers % 1 == 0).all() else members.astype(str)


def _resolved(cells: pd.DataFrame, rule: str) -> tuple[pd.Series, pd.DataFrame]:
    """Return one value for each row, and the cells that disagree."""
    if cells["row"].is_unique:
        return cells.set_index("row")["value"], cells[:0]
    grouped = cells.groupby("row")["value"]
    if cells["value"].dtype.kind != "f":
        return grouped.first(), cells[:0]
    differs = pd.Series(~np.isclose(grouped.min(), grouped.max(), 1e-6, 0), grouped.size().index)
    values = grouped.first().mask(differs) if rule in ("error", "drop") else grouped.agg(rule)
    return values, cells[differs[cells["row"]].to_numpy()]


def _clash(
    pieces: list[Piece], rows: pd.DataFrame, clashes: list[tuple[str, pd.DataFrame]]
) -> _Clash:
    name, cells = clashes[0]
    cells = cells[cells["row"] == cells["row"].iloc[0]]
    row, files = (
        rows.iloc[cells["row"].iloc[0]],
        dict.fromkeys(pieces[k].name for k in cells["piece"]),
    )
    run = f" in the run issued at {when(row['issued'])}" if "issued" in row else ""
    error = _Clash(
        f"{name!r} has different values for {when(row['ds'])}{run}, in {listed(files, 3)}. If they "
        "are different things, mark where the files' names differ with {provider}, {member} or "
        "{unique_id}, as in '{provider}/*.nc'. If one corrects the other, pass "
        f"{option('duplicates', 'last')}."
    )
    together = (own.groupby("row")["piece"].agg(tuple).unique() for _, own in clashes)
    error.groups = [list(group) for group in {group for own in together for group in own}]
    return error


def _members_by_name(pieces: list[Piece], groups: list[list[int]]) -> list[str] | None:
    """Name each piece by the words in which the names of clashing files on one grid differ."""
    words = [re.findall(r"[^\W_]+", str(PurePath(piece.name).with_suffix(""))) for piece in pieces]
    is_alike = len(set(map(len, words))) == 1 and all(piece.grid for piece in pieces)
    if not is_alike or not all("issued" in piece.rows for piece in pieces):
        return None
    if any("member" in piece.rows and piece.rows["member"].ne(0).any() for piece in pieces):
        return None
    differing: set[int] = set()
    for group in groups:
        if len({pieces[k].grid for k in group}) > 1 or len({pieces[k].name for k in group}) < len(
            group
        ):
            return None
        differing |= {at for at in range(len(words[0])) if len({words[k][at] for k in group}) > 1}
    return ["_".join(own[at] for at in sorted(differing)) for own in words] if differing else None
