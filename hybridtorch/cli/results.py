"""How `train` and `compare` end."""

import sys
from typing import TYPE_CHECKING

from hybridtorch.cli.terminal import complain, say

if TYPE_CHECKING:
    from rich.console import RenderableType

    from hybridtorch.jobs.steps import Run


def show(run: "Run", tables: "RenderableType") -> int:
    """Print the scores and where the files went, and return the exit status."""
    from rich.console import Console

    metrics, span = run.metrics, run.metrics["test_span"]
    count = run.comparison.backtest["unique_id"].nunique()
    panel = f" in {count:,} series" if count > 1 else ""
    say(
        f"\nBacktest at horizon {metrics['horizon']} from {span['origins']:,} origins{panel}, "
        f"{span['first']} to {span['last']}:\n"
    )
    Console(width=None if sys.stdout.isatty() else 120).print(tables)
    if run.fitted:
        say(f"\n{run.fitted}")
    if metrics["failed_series"]:
        say(f"\nSeries left out: {', '.join(map(repr, metrics['failed_series']))}.")
    if "leaking_model" in metrics:
        say("\nUnder protocol=lookahead, no model and no forecast are saved.")
    say(f"\nResults are in {run.folder}: {', '.join(metrics['files'])}")
    if (run.folder / "training").is_dir():
        say(f"Logs and checkpoints are in {run.folder / 'training'}.")
    for error in metrics["errors"]:
        complain(f"Error: {error}")
    return 1 if metrics["errors"] else 0
