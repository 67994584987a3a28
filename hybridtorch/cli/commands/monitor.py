"""Score the forecasts that were issued against what was then measured, and say when to refit.

It reads the journal that `update` and `predict` keep beside the model. The exit status is 3 if the
forecasts have drifted from what validation promised, and 0 if they have not.

  hybridtorch monitor model_file=run
  hybridtorch monitor model_file=run data.path=measured.csv out=reports
"""

from dataclasses import dataclass
from pathlib import Path

from hybridtorch.cli.config.keys import key
from hybridtorch.cli.config.sections import Data, Trainer
from hybridtorch.cli.runs.folder import output_file
from hybridtorch.cli.runs.saved import Saved
from hybridtorch.cli.terminal import say, table

REFIT = 3


@dataclass(frozen=True)
class Keys:
    model: Saved = Saved.field()
    data: Data = Data.field("file")
    out: str | None = key(None, "The folder for monitor.html and monitor.csv; null is the journal.")


def run(keys: Keys) -> int:
    folder = Path(keys.out or keys.model.journal)
    page, scores = (output_file(str(folder / f"monitor.{kind}")) for kind in ("html", "csv"))

    from hybridtorch.data import write_csv
    from hybridtorch.forecaster import state_of
    from hybridtorch.monitoring.journal import Journal, fit_name, measurements
    from hybridtorch.monitoring.review import Review
    from hybridtorch.reporting.report.monitor import cells_of, write_monitor_page

    forecaster = keys.model.load(Trainer({"accelerator": "cpu", "devices": 1}))
    state, rows = state_of(forecaster), keys.model.inputs(keys.data, forecaster)[0]
    measured = None if rows is None else measurements(state, rows)
    review = Review.of(Journal(keys.model.journal).outcomes(state, measured), fit_name(state))
    if len(review.rows):
        write_csv(review.over_time(), scores)
        write_monitor_page(page, review)
        cells = cells_of(review)
        say(f"{table([cells.header, *cells.rows])}\n{' '.join(cells.notes)}\n")
        say(f"Wrote {page} and {scores}.\n")
    say("\n".join(review.sentences()))
    return REFIT if review.alarms else 0
