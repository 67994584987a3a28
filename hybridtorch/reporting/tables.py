"""Tables for the terminal: `Console().print(train_tables(result))`.

Every cell is a `rich.text.Text`, so that users' names are never parsed as markup.
"""

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from hybridtorch.comparison import Comparison
from hybridtorch.reporting.content import cells

__all__ = ["comparison_tables", "train_tables"]


def train_tables(result: Comparison) -> Group:
    """Return the scores, overall and by step, and the verdict of `against_persistence`."""
    return _tables(result, highlight=None)


def comparison_tables(result: Comparison) -> Group:
    """Return the scores, overall and by step, the failures and the verdict of `run_comparison`."""
    return _tables(result, highlight=result.winner)


def _tables(result: Comparison, highlight: str | None) -> Group:
    leaking = result.scores["model"][result.scores["lookahead"]].tolist()
    styles = dict.fromkeys(leaking, "red") | ({highlight: "bold green"} if highlight else {})
    scores = cells.overall(result, brief=True)
    parts: list[RenderableType] = []
    if leaking:
        warning = f"LOOK-AHEAD: the scores of {', '.join(leaking)} cannot be had in operation."
        parts += [_text(warning, "bold red"), Text()]
    parts += [_table(scores, styles), _text(" ".join(scores.notes), "dim"), Text()]
    if result.by_step["step"].nunique() > 1:
        parts += [_table(cells.by_step(result, most=5), styles), Text()]
    parts += [_text(f"{name} failed: {error}", "red") for name, error in result.failures.items()]
    headline, *rest = result.sentences
    return Group(*parts, Text(" ").join([_text(headline, "bold"), *map(_text, rest)]))


def _table(content: cells.Cells, styles: dict[str, str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, label in enumerate(content.header):
        table.add_column(
            _text(label), justify="right" if at else "left", no_wrap=at > 0, overflow="fold"
        )
    for row in content.rows:
        table.add_row(*map(_text, row), style=styles.get(row[0]))
    return table


def _text(plain: str, style: str = "") -> Text:
    return Text(cells.printable(plain), style)
