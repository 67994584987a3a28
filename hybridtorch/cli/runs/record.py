"""What `train` and `compare` keep on record, and how they go on after a late fault."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtorch.cli.config.keys import Config
from hybridtorch.cli.terminal import complain, error_text, say, wants_traceback
from hybridtorch.core.progress import track
from hybridtorch.data.messages import when
from hybridtorch.errors import HybridTorchWarning
from hybridtorch.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import RenderableType

    from hybridtorch.comparison import Comparison

_ALWAYS = ("mape", "mase", "skill")


class Record:
    """A run's warnings, which are shown as ever, and the errors of the steps that it went past."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.errors: list[str] = []

    @classmethod
    @contextmanager
    def kept(cls) -> Iterator["Record"]:
        """Yield a record, which gathers the library's warnings inside the block."""
        record, show = cls(), warnings.showwarning

        def note(message: Any, category: type[Warning], *rest: Any, **options: Any) -> None:
            if issubclass(category, HybridTorchWarning) and str(message) not in record.warnings:
                record.warnings.append(str(message))
            show(message, category, *rest, **options)

        with warnings.catch_warnings():
            warnings.simplefilter("always", HybridTorchWarning)
            warnings.showwarning = note
            yield record

    @contextmanager
    def late_step(self, description: str, consequence: str) -> Iterator[None]:
        """Note a failure instead of raising it, so that what the run has so far is kept."""
        with stage(description):
            try:
                yield
            except Exception as error:
                if wants_traceback():
                    raise
                self.errors.append(f"{consequence}. {error_text(error)}")

    def metrics(self, result: "Comparison", **own: Any) -> Config:
        """Return metrics.json: the verdict, and the scores overall, by step and by series."""
        frame = result.backtest
        overall = _by_model(result.scored.drop(columns="error"))
        panel = frame["unique_id"].nunique() > 1
        return {
            "hybridtorch": __version__,
            **own,
            "verdict": result.verdict,
            "test_span": {
                "first": when(frame["ds"].min()),
                "last": when(frame["ds"].max()),
                "origins": len(frame[["unique_id", "cutoff"]].drop_duplicates()),
            },
            "test": {name: rows[0] for name, rows in overall.items()},
            "test_by_step": _by_model(result.by_step),
            **({"test_by_series": _by_model(result.by_series)} if panel else {}),
            "failed_series": dict(result.left_out),
            "warnings": self.warnings,
            "errors": self.errors,
        }


def _by_model(table: "pd.DataFrame") -> dict[str, list[Config]]:
    """Leave out what does not apply to a model, such as the bands of one that has none."""
    return {
        str(name): rows.drop(columns="model")
        .loc[:, lambda own: own.notna().any() | own.columns.isin(_ALWAYS)]
        .to_dict("records")
        for name, rows in table.groupby("model", sort=False)
    }


@contextmanager
def stage(description: str) -> Iterator[None]:
    """Show what is being done, above the bars of its parts."""
    for _ in track(iter([None]), description):
        yield


def conclude(folder: Path, metrics: Config, tables: "RenderableType", *remarks: str) -> int:
    """Print the scores and where the files went, and return the exit status."""
    from rich.console import Console

    span, series = metrics["test_span"], metrics.get("test_by_series")
    panel = f" in {max(map(len, series.values())):,} series" if series else ""
    say(
        f"\nBacktest at horizon {metrics['horizon']} from {span['origins']:,} origins{panel}, "
        f"{span['first']} to {span['last']}:\n"
    )
    Console(width=None if sys.stdout.isatty() else 120).print(tables)
    for remark in remarks:
        say(f"\n{remark}")
    if metrics["failed_series"]:
        say(f"\nSeries left out: {', '.join(map(repr, metrics['failed_series']))}.")
    say(f"\nResults are in {folder}: {', '.join(metrics['files'])}")
    if (folder / "training").is_dir():
        say(f"Logs and checkpoints are in {folder / 'training'}.")
    for error in metrics["errors"]:
        complain(f"Error: {error}")
    return 1 if metrics["errors"] else 0
