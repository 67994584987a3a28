"""What `train` and `compare` keep on record, and how they go on after a late fault."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtorch import data
from hybridtorch.cli.config.keys import Config
from hybridtorch.cli.runs.folder import Results, Say, write_json
from hybridtorch.cli.runs.source import Source
from hybridtorch.cli.terminal import complain, disk_is_full, error_text, say, wants_traceback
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
    """A run on its way to its folder: its metrics, its warnings, and the errors it went past."""

    def __init__(self, folder: Path, source: Source, config: Config, say: Say) -> None:
        self.results, self.source, self.say = Results(folder), source, say
        self.config = config | source.data.config()
        self.metrics: Config = {"hybridtorch": __version__, "warnings": [], "errors": []}
        say(source.reading.short())
        if source.weather:
            say(source.weather.headline)
            self.metrics["warnings"] += source.weather.warnings

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Gather the library's warnings, which are shown as ever. Then publish the results."""
        notes, show = self.metrics["warnings"], warnings.showwarning

        def note(message: Any, category: type[Warning], *rest: Any, **options: Any) -> None:
            if issubclass(category, HybridTorchWarning) and str(message) not in notes:
                notes.append(str(message))
            show(message, category, *rest, **options)

        with warnings.catch_warnings():
            warnings.simplefilter("always", HybridTorchWarning)
            warnings.showwarning = note
            yield
        self.metrics = self.results.publish(self.metrics, self.say)

    def scored(self, result: "Comparison", first: Any = (), **own: Any) -> None:
        """Write the config, the backtest with the columns `first` in front, and the metrics."""
        from hybridtorch.frames.tables import without_quantiles

        frame = result.backtest
        overall = _by_model(result.scored.drop(columns="error"))
        self.metrics |= own | {
            "protocol": self.config["protocol"],
            "horizon": self.config["horizon"],
            "verdict": result.verdict,
            "test_span": {
                "first": when(frame["ds"].min()),
                "last": when(frame["ds"].max()),
                "origins": len(frame[["unique_id", "cutoff"]].drop_duplicates()),
            },
            "test": {name: rows[0] for name, rows in overall.items()},
            "test_by_step": _by_model(result.by_step),
            "failed_series": {str(name): error for name, error in result.left_out.items()},
        }
        if frame["unique_id"].nunique() > 1:
            self.metrics["test_by_series"] = _by_model(result.by_series)
        self._config_text = self.results.begin(self.config, self.say)
        frame = frame[list(dict.fromkeys([*first, *frame]))]
        # Deciles that were not asked for are there only to be scored.
        self.write("backtest.csv", frame if self.config["quantiles"] else without_quantiles(frame))
        write_json(self.results.path("metrics.json"), self.metrics)

    def write(self, name: str, frame: "pd.DataFrame") -> None:
        """Write a table of the run."""
        data.write_csv(frame, self.results.path(name))

    def report(self, command: str, writer: Callable, *arguments: Any, audit: Any) -> None:
        """Write report.html, with where the run came from."""
        writer(
            self.results.path("report.html"),
            *arguments,
            reading=self.source.reading,
            weather=self.source.weather,
            frame=self.source.frame,
            audit=audit,
            config=self._config_text,
            command=f"hybridtorch {command} --config config.yaml",
            credit=self.source.credit,
            notes=self.metrics["warnings"],
        )

    @contextmanager
    def late_step(self, description: str, consequence: str) -> Iterator[None]:
        """Note a failure instead of raising it, so that what the run has so far is kept."""
        try:
            with stage(description):
                yield
        except Exception as error:
            # On a full disk, the earlier run had better stay where it is.
            if wants_traceback() or disk_is_full(error):
                raise
            self.metrics["errors"].append(f"{consequence}. {error_text(error)}")

    def conclude(self, tables: "RenderableType", *remarks: str) -> int:
        """Print the scores and where the files went, and return the exit status."""
        from rich.console import Console

        metrics, folder = self.metrics, self.results.folder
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
