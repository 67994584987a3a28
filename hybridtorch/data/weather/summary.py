"""Say how the weather was read: its providers, runs, steps, zone, units and gaps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hybridtorch.data.grid.step import Step
from hybridtorch.data.messages import counted, listed, when
from hybridtorch.data.weather.piece import KEYS, Request, variables_of

_MOST_NAMED = 30


@dataclass(frozen=True)
class WeatherReading:
    """How weather was read. All text is plain: escape it before it goes into markup.

    Attributes:
        rows: pairs of a label and its text.
        unzoned: the files that state no time zone.
    """

    headline: str
    rows: tuple[tuple[str, str], ...]
    warnings: tuple[str, ...]
    unzoned: tuple[str, ...]

    def __str__(self) -> str:
        width = max(len(label) for label, _ in self.rows)
        return "\n".join(f"{label:<{width}}  {text}" for label, text in self.rows)


def summarise(frame: pd.DataFrame, source: str, request: Request) -> WeatherReading:
    """Return the account of a finished frame. `source` names the file, or counts the files."""
    groups = dict(list(frame.groupby("provider"))) if "provider" in frame else {"": frame}
    units, entries = frame.attrs["units"], request.notes.entries
    facts = {"Files": source, "Format": "; ".join(entries.get("Format", ["a table"]))}
    facts["Providers"] = ", ".join(groups) or "one, without a name"
    if "unique_id" in frame:
        facts["Sites"] = listed(frame["unique_id"].unique(), 8)
    for label, describe in (("Members", _members), ("Runs", _runs), ("Steps", _steps)):
        said = {name: text for name, rows in groups.items() if (text := describe(rows))}
        facts[label] = "; ".join(f"{name}: {text}" if name else text for name, text in said.items())
    facts["Time zone"] = zone = _zone(frame, request)
    names = variables_of(frame)
    facts["Units"] = _some([f"{name} ({units[name]})" for name in names if name in units])
    facts["No unit stated"] = _some([name for name in names if name not in units])
    gaps = [f"{name}: " * bool(name) + x for name, rows in groups.items() for x in _gaps(rows)]
    facts["Gaps"] = "; ".join(gaps) or "none"
    facts |= {label: "; ".join(entries.get(label, [])[:6]) for label in ("Grid", "Rates")}
    facts["Repairs"] = "; ".join(request.notes.repairs[:12])

    size = counted(len(frame), "row")
    if "issued" in frame:
        size = counted(sum(rows["issued"].nunique() for rows in groups.values()), "run")
    size += f" of {listed(groups)}" * ("provider" in frame)
    span = f"{when(frame['ds'].min())} to {when(frame['ds'].max())}"
    headline = f"Read weather from {source}: {size}, {span}. Time zone: {zone}."
    rows = tuple((label, text) for label, text in facts.items() if text)
    return WeatherReading(headline, rows, tuple(request.warnings), tuple(request.unzoned))


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + more


def _zone(frame: pd.DataFrame, request: Request) -> str:
    zone = getattr(frame["ds"].dtype, "tz", None)
    if zone is None:
        return "not stated, so times are kept as written"
    if request.unzoned:
        return f"not stated in {request.unzoned[0]}, so taken to be {request.table_zone or zone}"
    return f"stated by the weather; times are shown in {zone}"


def _members(rows: pd.DataFrame) -> str:
    members = rows["member"].dropna().unique() if "member" in rows else ()
    return f"{len(members)} ({listed(members, 4)})" if len(members) else ""


def _runs(rows: pd.DataFrame) -> str:
    if "issued" not in rows:
        return "none, so the values count as known at all times"
    issues = rows["issued"].drop_duplicates().sort_values()
    if len(issues) == 1:
        return f"1, issued at {when(issues.iloc[0])}"
    span = f"from {when(issues.iloc[0])} to {when(issues.iloc[-1])}"
    return f"{len(issues):,}, issued every {_length(issues.diff().mode()[0])} {span}"


def _steps(rows: pd.DataFrame) -> str:
    keys = [key for key in KEYS[:-1] if key in rows]
    moves = (rows.groupby(keys, dropna=False)["ds"] if keys else rows["ds"]).diff().dropna()
    usual = moves.value_counts(normalize=True).loc[lambda shares: shares >= 0.02].index
    text = ", ".join(map(_length, sorted(usual[:4]))) or "one time in each"
    if "issued" not in rows:
        return text
    leads = (rows["ds"] - rows["issued"]) / pd.Timedelta("1h")
    return f"{text}, at leads of {leads.min():g} to {leads.max():g} hours"


def _gaps(rows: pd.DataFrame) -> list[str]:
    gaps = []
    if "issued" in rows:
        sizes = rows.groupby("issued")["ds"].nunique()
        moves = sizes.index.to_series().diff().dropna()
        absent = (moves / moves.mode().min()).round().sub(1).clip(lower=0) if len(moves) else moves
        if len(moves) and absent.sum():
            before = when(sizes.index[int(np.argmax(absent.to_numpy()))])
            gaps.append(f"{counted(int(absent.sum()), 'run')} absent, the most after {before}")
        if short := int((sizes < sizes.mode().max()).sum()):
            gaps.append(
                f"{counted(short, 'run')} with fewer than the usual {sizes.mode().max()} times"
            )
    empty = rows[variables_of(rows)].isna().mean().loc[lambda share: share.between(0, 1, "neither")]
    worst = [f"{share:.1%} of {name}" for name, share in empty.nlargest(4).items()]
    return gaps + [f"{', '.join(worst)} empty"] * bool(worst)


def _length(move: pd.Timedelta | float) -> str:
    if not isinstance(move, pd.Timedelta):
        return str(Step("integer", int(move)))
    return str(Step("elapsed", int(move / pd.Timedelta(1, "us"))))
