"""The report's page."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from hybridtorch.comparison import Comparison


@dataclass(frozen=True)
class Provenance:
    """Where a run came from."""

    reading: Any
    audit: Any
    config: str | Mapping[str, Any] | None
    command: str | None
    credit: str | None


def write_page(path: str | Path, kind: str, result: Comparison, *_: Any) -> None:
    """Write the verdict and the scores."""
    page = f"<h1>{kind}</h1><p>{escape(result.verdict)}</p>{result.scores.to_html(na_rep='')}"
    Path(path).write_text(f'<!doctype html><meta charset="utf-8">{page}', encoding="utf-8")
