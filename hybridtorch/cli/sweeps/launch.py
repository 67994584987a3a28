"""`train -m`: Hydra's sweeper and launcher run the jobs, and one leaderboard sums them up."""

import math
import re
import shlex
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from itertools import product
from pathlib import Path
from threading import Event, Thread
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Override, Quote, QuotedString
from omegaconf import DictConfig

from hybridtorch.cli.config import composing, quoting
from hybridtorch.cli.config.arguments import Request, key_of
from hybridtorch.cli.config.keys import Config, check
from hybridtorch.cli.config.sections import Data
from hybridtorch.cli.config.targets import TARGET
from hybridtorch.cli.runs.folder import claimed
from hybridtorch.cli.runs.source import read_source
from hybridtorch.cli.sweeps import common_rows, leaderboard, plugins
from hybridtorch.cli.sweeps.jobs import Sweep
from hybridtorch.cli.terminal import complain, error_text, say, table
from hybridtorch.core.progress import show_progress, track
from hybridtorch.errors import ConfigError

# Each job makes its own folder, and reports through the sweep.
_QUIET = [
    *("hydra.sweep.subdir='.'", "hydra.output_subdir=null"),
    *("hydra/job_logging=none", "hydra/hydra_logging=none"),
]


def sweep(request: Request) -> int:
    """Run every job, print the leaderboard, and return 1 if any job failed."""
    own = {key_of(each) for each in request.overrides}
    overrides = request.overrides + [each for each in _QUIET if key_of(each) not in own]
    with composing.session(request):
        config, total = _checked(request)
        chosen = plugins.chosen(overrides)
        if "n_trials" in chosen.sweeper:
            total = plugins.prepare_search(chosen.sweeper)
        elif total is None:
            raise ConfigError("interval(...) needs a search: add hydra/sweeper=search.")
        elif chosen.sweeper.get("params"):
            total = None
        with (
            claimed(config["out"], "multirun") as folder,
            Sweep.started(folder, plugins.threads_of(chosen, total)) as state,
        ):
            overrides.append(f"hydra.sweep.dir={_literal(folder.absolute())}")
            stop = _launch(overrides, state, total)
            if stop and not state.records():
                raise stop
            records = state.records()
            notes = common_rows.rescore(records, folder, config["metric"])
            board = leaderboard.build(records, config["metric"])
            board.notes.extend(notes)
            earlier = leaderboard.write(board, folder)
    _show(board, folder, earlier)
    if isinstance(stop, KeyboardInterrupt):
        raise stop
    if stop:
        killed = isinstance(stop, BrokenExecutor)
        reason = "A job's process was killed, perhaps for memory." if killed else error_text(stop)
        complain(
            f"Error: the sweep stopped early. {reason} Run it again with "
            f"out={shlex.quote(str(folder))} to do the jobs that are left."
        )
    return 1 if stop or board.failures else 0


def _checked(request: Request) -> tuple[Config, int | None]:
    """Refuse what would fail every job. Return the first job's config, and the grid's size."""
    parsed = composing.parsed(request.overrides)
    values = {key_of(each.input_line or ""): _values(each) for each in parsed}
    swept = {key for key, lines in values.items() if len(lines) > 1}
    for key in swept:
        if key == "metric" or key.startswith(("hydra.", "hydra/")):
            raise ConfigError(f"{key} holds for the whole sweep. Give it one value.")
    # Which keys exist depends on the groups alone.
    groups = [name for name, key in request.keys.items() if key.group]
    axes = [lines if key in groups else lines[:1] for key, lines in values.items()]
    config, *_ = (composing.checked(request, list(job)) for job in product(*axes))
    check(request.keys, {key: value for key, value in config.items() if key not in swept})
    if not any(key.partition(".")[0] == "data" for key in swept):
        read_source(Data.of(config))
    endless = any(each.is_interval_sweep() for each in parsed)
    return config, None if endless else math.prod(map(len, values.values()))


def _values(override: Override) -> list[str]:
    if not override.is_sweep_override():
        return [override.input_line or ""]
    ends: Any = override.value()
    values = (
        [ends.start, ends.end] if override.is_interval_sweep() else override.sweep_string_iterator()
    )
    lines = [f"{override.get_key_element()}={value}" for value in values]
    if not lines:
        raise ConfigError(f"{override.input_line} has no values. Give it at least one.")
    return lines


def _literal(path: Path) -> str:
    escaped = re.sub(r"(\\*)\$\{", lambda found: found[1] * 2 + r"\${", str(path))
    return QuotedString(escaped, Quote.single).with_quotes()


def _launch(overrides: list[str], state: Sweep, total: int | None) -> BaseException | None:
    """Run the sweep, and return what stopped it early, if anything did."""
    launcher: Any = GlobalHydra.instance().hydra
    # joblib takes a worker that has just imported torch for one that leaks, and replaces it.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    try:
        with show_progress(), _reporting(state, total):
            launcher.multirun("train", partial(_job, state), overrides, False)
    except (Exception, KeyboardInterrupt) as error:
        return error
    return None


def _job(state: Sweep, config: DictConfig) -> float:
    """The entry point for sweepers: it returns the validation metric."""
    job = HydraConfig.get()
    values = composing.plain(config)
    typed = {key_of(each): quoting.restored(each.partition("=")[2]) for each in job.overrides.task}
    settings = {key: values.get(key, text) for key, text in typed.items()}
    settings = {key: value for key, value in settings.items() if value != TARGET}
    return state.run(int(job.job.num), values, settings)


@contextmanager
def _reporting(state: Sweep, total: int | None) -> Iterator[None]:
    """Tell of each job as it ends, in whichever process or on whichever machine it ran."""
    over, told = Event(), set()

    def report() -> None:
        for done, record in enumerate(track(state.follow(over), "Sweeping", total), 1):
            for message in record["messages"]:
                if message not in told:
                    told.add(message)
                    complain(message)
            complain(f"[{done}{f'/{total}' if total else ''}] {leaderboard.outcome(record)}")

    thread = Thread(target=copy_context().run, args=[report], daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _show(board: leaderboard.Leaderboard, folder: Path, earlier: Path | None) -> None:
    say(f"\nLeaderboard, ranked on validation {board.metric.upper()}, never on test:")
    header, *rows = board.cells()
    say(table([header, *rows], left=2 + len(board.keys)))
    for line in [*board.notes, *board.failures]:
        say(line)
    if earlier:
        say(f"Moved the earlier leaderboard to {earlier}.")
    say(f"\nWrote {folder / 'leaderboard.csv'}. Each job's results are in {folder / 'jobs'}.")
