"""Add new rows, or new weather runs, to the history that a saved model keeps. Nothing is refitted.

The rows may overlap, correct or come late. The model file is replaced whole or not at all, and the
measured values go to the journal beside it, where `monitor` finds them.

  hybridtorch update model_file=run data.path=today.csv
  hybridtorch update model_file=run future_file=runs.csv
"""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hybridtorch.cli.config.sections import Data, Trainer
from hybridtorch.cli.runs.folder import claimed
from hybridtorch.cli.runs.saved import Saved
from hybridtorch.cli.terminal import say
from hybridtorch.data.messages import when
from hybridtorch.errors import ConfigError


@dataclass(frozen=True)
class Keys:
    model: Saved = Saved.field()
    data: Data = Data.field("file", future=True)


def run(keys: Keys) -> None:
    if not (keys.data.path or keys.data.name or keys.data.future["path"]):
        raise ConfigError("Name what is new: data.path=FILE, future_file=FILE, or both.")

    from hybridtorch.forecaster import state_of
    from hybridtorch.monitoring.journal import Journal, measurements

    # Loading is inside the lock too, or one of two updates at once would be lost.
    with claimed(keys.model.path.parent, wait=True):
        forecaster = keys.model.load(Trainer({"accelerator": "cpu", "devices": 1}))
        rows, future = keys.model.inputs(keys.data, forecaster)
        forecaster.update(rows, future=future)
        state = state_of(forecaster)
        # The journal goes first: after a kill between the two, the same command mends it.
        with claimed(keys.model.journal, wait=True) as folder:
            Journal(folder).add("measured", measurements(state, rows))
        _replace(keys.model.path, forecaster.save)

    ends = sorted(fit.history.ds[-1] for fit in state.fits.values())
    earliest = f", and in one series at {when(ends[0])}" * (ends[0] != ends[-1])
    say(f"Updated {keys.model.path}. Its history ends at {when(ends[-1])}{earliest}.")
    if state.runs is not None:
        say(f"Its latest weather run was issued at {when(state.runs['issued'].max())}.")


def _replace(model: Path, save: Callable[[Path], None]) -> None:
    """Save through a folder of our own, from which the next update clears what a kill has left."""
    draft = model.resolve().parent / ".updating" / model.name
    try:
        save(draft)
        shutil.copymode(model, draft)
        draft.replace(model.resolve())
    finally:
        shutil.rmtree(draft.parent, ignore_errors=True)
