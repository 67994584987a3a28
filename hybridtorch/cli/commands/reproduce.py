"""Re-run a paper's experiment, and print each figure beside the published one.

Every table is also written as CSV to the folder `out`. data.path puts a file in the place of the
one series that experiment.series names.

  experiment  paper                        experiment.series         other keys under experiment
  buyuksahin  Büyükşahin & Ertekin (2019)  sunspots, lynx, gbpusd,   seeds=50, sifts=8
                                           electricity
  shi         Shi, Guo & Zheng (2012)      speed, power
  ptr, fspp   Ahmadi & Khashei (2021)      power, speed              weeks=40
  bai         Bai et al. (2020)            lorenz, speed             stretches=8

  hybridtorch reproduce experiment=ptr experiment.weeks=10 out=ptr
  hybridtorch reproduce experiment=buyuksahin experiment.series=gbpusd data.path=gbpusd.csv
"""

import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtorch.cli.config.keys import key
from hybridtorch.cli.config.sections import Data, group
from hybridtorch.cli.runs.folder import claimed, folder_field, set_aside
from hybridtorch.cli.runs.source import read_source
from hybridtorch.cli.terminal import say, table
from hybridtorch.core.progress import show_progress, track
from hybridtorch.errors import ConfigError
from hybridtorch.options import checks

if TYPE_CHECKING:
    import pandas as pd

    from hybridtorch.reproduction.table import Table

_WIDTH = 100


@dataclass(frozen=True)
class Keys:
    experiment: dict[str, Any] = group("experiment", "buyuksahin")
    data: Data = Data.field("file")
    seed: int = key(0, "The same seed gives the same result.", checks.seed)
    out: str | None = folder_field()


def run(keys: Keys) -> None:
    from hybridtorch.reproduction.experiments import series_of, tables_of

    experiment = keys.experiment
    chosen = series_of(experiment, _frame(keys.data))
    with claimed(keys.out) as folder, show_progress():
        for series in track(chosen, "Series"):
            say(f"\n== {experiment['name']} on {series.name}\n{_wrapped(series.origin)}")
            for result in tables_of(experiment, series, keys.seed):
                _write(result, folder / f"{experiment['name']}_{series.name}_{result.name}.csv")
                if result.title:
                    say(f"\n{result.title}\n\n{_text(result)}")
    say(f"\nThe tables are in {folder}.")


def _frame(data: Data) -> "pd.DataFrame | None":
    if any(data.columns.values()):
        raise ConfigError("The papers use no covariates. Leave out data.past, future and circular.")
    reading = [value for name, value in data.reading.items() if name != "duplicates"]
    if all(value is None for value in [data.name, data.path, *reading]):
        return None
    source = read_source(data)
    say(source.reading.short())
    return source.frame


def _write(result: "Table", path: Path) -> None:
    from hybridtorch.data import write_csv

    if path.exists():
        say(f"Moved the earlier {path.name} to {set_aside(path.parent, [path.name])}.")
    write_csv(result.frame, path)


def _text(result: "Table") -> str:
    def cell(column: str, value: Any) -> Any:
        if not isinstance(value, float) or value != value:
            return value
        if "gain" in column or column.endswith("_day"):
            return f"{value:.1f}"
        return f"{value:.{2 if column.endswith(('_p', '_sd')) else result.digits}g}"

    rows = [[cell(*pair) for pair in row.items()] for row in result.frame.to_dict("records")]
    # A name's last word goes on a line of its own, which keeps the columns narrow.
    heads = [name.replace("_paper", " paper").partition(" ")[::2] for name in result.frame]
    body = table([line for line in zip(*heads, strict=True) if any(line)] + rows)
    return "\n".join([body, *[""] * bool(result.notes), *map(_wrapped, result.notes)])


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False)
