"""The command line. A command is a row of `COMMANDS`, a module with `run`, and conf/NAME.yaml.

`run(config)` takes the composed config as plain values, and may return an exit status. The
module's docstring is its help. It imports torch only once the arguments have been checked.
"""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from hybridtorch import __version__
from hybridtorch.cli import terminal
from hybridtorch.errors import ConfigError, HybridTorchError, check_choice

__all__ = ["main"]

COMMANDS = {
    "train": "Backtest a model, fit it on all the data and forecast. With -m, sweep.",
    "predict": "Forecast from a saved model, without a refit.",
    "export": "Write a saved model as TorchScript or as a torch.export program.",
    "compare": "Backtest several models on the same origins, and say which to trust.",
    "audit": "Check by experiment that a model never sees the future.",
    "reproduce": "Re-run a paper's experiment, beside its published figures.",
    "inspect": "Show how a data file is read.",
    "models": "List the presets, the decompositions and the shipped data sets.",
}

_USAGE = """\
usage: hybridtorch COMMAND [key=value ...]

Hybrid time-series forecasting in PyTorch, free of look-ahead.

commands:
{commands}

examples:
  hybridtorch train
  hybridtorch train data.path=scada.csv data.target='Power [kW]' horizon=24 out=run
  hybridtorch predict model_file=run/model.safetensors data.path=newer.csv out=forecast.csv
  hybridtorch train -m model=arima,zhang,ptr seed=0,1,2

`hybridtorch COMMAND --help` lists a command's keys."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0, 1 if the work failed, 2 for wrong usage."""
    try:
        with terminal.plain_warnings():
            return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        terminal.complain("Interrupted.")
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has gone. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        from hybridtorch.jobs.steps import error_text

        foreseen = isinstance(error, HybridTorchError)
        hint = "" if foreseen else " (HYDRA_FULL_ERROR=1 shows where it arose.)"
        terminal.complain(f"Error: {error_text(error)}{hint}")
        return 2 if isinstance(error, ConfigError) else 1


def _dispatch(words: list[str]) -> int:
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    if not words or words[0] in ("-h", "--help"):
        rows = "\n".join(f"  {name:<10} {summary}" for name, summary in COMMANDS.items())
        terminal.say(_USAGE.format(commands=rows))
        return 0
    if words[0] in ("-V", "--version"):
        terminal.say(f"hybridtorch {__version__}")
        return 0
    name, *rest = words
    if "=" in name or name.startswith("-"):
        raise ConfigError(f"The command comes first, as in: hybridtorch train {name}")
    check_choice("command", name, COMMANDS)
    command = import_module(f"{__name__}.{name}")
    if {"-h", "--help"} & set(rest):
        from hybridtorch.cli.catalogue import help_of

        terminal.say(help_of(name, command.__doc__ or ""))
        return 0

    from hybridtorch.cli.arguments import parse
    from hybridtorch.cli.composing import compose
    from hybridtorch.jobs import as_yaml

    request = parse(name, rest)
    if request.sweep:
        from hybridtorch.cli.sweep import sweep

        return sweep(request)
    config = compose(request)
    if request.show_config:
        terminal.say(as_yaml(config))
        return 0
    return command.run(config) or 0
