"""The jobs of a sweep, ranked on validation."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hybridtorch.cli.config.keys import Config
from hybridtorch.cli.runs.folder import set_aside
from hybridtorch.cli.sweeps.common_rows import TASK
from hybridtorch.data import write_csv
from hybridtorch.data.messages import counted

_FILE = "leaderboard.csv"
_SCORES = (
    *("validation_rmse", "validation_mae", "test_rmse", "test_mae", "test_skill"),
    *("persistence_test_rmse", "persistence_test_mae"),
    *("validation_pinball", "validation_crps", "test_pinball", "test_crps"),
)
_LEAKING = tuple(f"lookahead_test_{score}" for score in ("rmse", "mae", "pinball", "crps"))


@dataclass(frozen=True)
class Leaderboard:
    """One row a job: the best first, then those without a validation score, then the failed.

    Attributes:
        keys: the settings that tell the jobs apart.
        notes: what a reader must know of the ranking.
        failures: a line for each job that failed.
    """

    frame: pd.DataFrame
    metric: str
    keys: list[str]
    notes: list[str]
    failures: list[str]

    def cells(self) -> list[list[Any]]:
        """Return the short form, with its header first."""
        spans = ("validation", "test")
        scores = {f"{span}_{self.metric}": f"{span} {self.metric.upper()}" for span in spans}
        if _LEAKING[0] in self.frame:
            scores[f"lookahead_test_{self.metric}"] = "test, SEEING THE FUTURE"
        rows = [["rank", *self.keys, "folder", *scores.values(), "test skill"]]
        for row in self.frame.to_dict("records"):
            rank = "failed" if row["status"] == "failed" else row["rank"]
            skill = "-" if pd.isna(row["test_skill"]) else f"{row['test_skill']:+.1%}"
            name = row["folder"].removeprefix("jobs/")
            rows.append(
                [rank, *(row[key] for key in self.keys), name, *map(row.get, scores), skill]
            )
        return rows


def build(records: list[Config], metric: str) -> Leaderboard:
    """Rank the records of `Sweep.run`. Jobs that tie keep the sweep's order."""
    jobs = list({record["folder"]: record for record in records}.values())
    named = dict.fromkeys(key for job in jobs for key in job["settings"] if key != "model")
    keys = [
        "model",
        *(key for key in named if len({_text(job["settings"].get(key)) for job in jobs}) > 1),
    ]
    rows = [_row(job, keys) for job in jobs]

    def place(row: Config) -> tuple[bool, float]:
        score = row[f"validation_{metric}"]
        return row["status"] == "failed", math.inf if pd.isna(score) else score

    rows.sort(key=place)
    ranked = sum(not failed and math.isfinite(score) for failed, score in map(place, rows))
    frame = pd.DataFrame(rows).astype(dict.fromkeys([*_SCORES, *_LEAKING], float))
    frame.insert(
        0, "rank", pd.array([*range(1, ranked + 1), *[None] * (len(rows) - ranked)], "Int64")
    )
    if frame[_LEAKING[0]].isna().all():
        frame = frame.drop(columns=list(_LEAKING))
    failures = [
        f"Failed: {' '.join(f'{key}={row[key]}' for key in keys)}: {row['error']}"
        for row in rows
        if row["error"]
    ]
    return Leaderboard(frame, metric, keys, _notes(jobs, keys, len(rows) - ranked), failures)


def _row(job: Config, keys: list[str]) -> Config:
    metrics, settings = job["metrics"], {"model": job["model"]} | job["settings"]
    test = metrics.get("test", {})
    sources = {
        "validation": metrics.get("validation", {}),
        "test": test.get(metrics.get("model"), {}),
        "persistence_test": test.get("persistence", {}),
        "lookahead_test": test.get(metrics.get("leaking_model"), {}),
    }
    row: Config = {key: _text(settings.get(key)) for key in keys}
    for column in (*_SCORES, *_LEAKING):
        source, _, score = column.rpartition("_")
        row[column] = sources[source].get(score)
    status = "failed" if job["error"] else "ok"
    return row | {"status": status, "folder": job["folder"], "error": job["error"]}


def _notes(jobs: list[Config], keys: list[str], unranked: int) -> list[str]:
    notes = []
    if apart := [key for key in keys if key in TASK]:
        notes.append(
            f"Jobs that differ in {' or '.join(apart)} are validated on different tasks: compare "
            "only those that agree there."
        )
    done = [job for job in jobs if not job["error"]]
    if len({frozenset(job["metrics"]["failed_series"]) for job in done}) > 1:
        notes.append(
            "Some jobs left out series that others scored, so their test scores do not compare."
        )
    if short := unranked - (len(jobs) - len(done)):
        notes.append(f"{counted(short, 'job')} had no validation score to compare: not ranked.")
    return notes


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def outcome(record: Config) -> str:
    """Return a line on how a job ended."""
    state = "failed" if record["error"] else f"done in {record['seconds']:.1f} s"
    state = "skipped: it was finished before" if record.get("skipped") else state
    return f"{record['folder'].removeprefix('jobs/')} {state}"


def write(board: Leaderboard, folder: Path) -> Path | None:
    """Write leaderboard.csv, and return where an earlier one that differs has gone."""
    draft, final = folder / f".{_FILE}", folder / _FILE
    write_csv(board.frame, draft)
    differs = final.exists() and final.read_bytes() != draft.read_bytes()
    earlier = set_aside(folder, [_FILE]) if differs else None
    draft.replace(final)
    return earlier
