"""The command line: `config` reads the words, a module of `commands` does the work."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from hybridtorch.cli import startup, terminal
from hybridtorch.cli.commands import COMMANDS
from hybridtorch.cli.config.arguments import parse
from hybridtorch.cli.config.help import help_of
from hybridtorch.cli.config.keys import as_yaml, keys_of, typed
from hybridtorch.errors import ConfigError, HybridTorchError, check_choice
from hybridtorch.version import __version__

__all__ = ["main"]

_USAGE = """\
usage: hybridtorch COMMAND [key=value ...]

Hybrid time-series forecasting in PyTorch, free of look-ahead.

commands:
{commands}

examples:
  hybridtorch train
  hybridtorch train data.path=scada.csv data.target='Power [kW]' horizon=24 out=run
  hybridtorch predict model_file=run/model.safetensors data.path=newer.csv out=forecast.csv
  hybridtorch update model_file=run data.path=today.csv
  hybridtorch train -m model=arima,zhang,ptr seed=0,1,2

`hybridtorch COMMAND --help` lists a command's keys."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0, 1 if the work failed, 2 for wrong usage."""
    if arguments is None:
        startup.own_the_process()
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
        if terminal.wants_traceback():
            raise
        foreseen = isinstance(error, HybridTorchError)
        hint = "" if foreseen else " (HYDRA_FULL_ERROR=1 shows where it arose.)"
        terminal.complain(f"Error: {terminal.error_text(error)}{hint}")
        return 2 if isinstance(error, ConfigError) and not terminal.disk_is_full(error) else 1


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
    return _run(name, rest)


def _run(name: str, words: list[str]) -> int:
    command = import_module(f"{__name__}.commands.{name}")
    keys = keys_of(command.Keys)
    if {"-h", "--help"} & set(words):
        terminal.say(help_of(command.__doc__ or "", keys))
        return 0
    request = parse(name, keys, words)
    if request.sweep:
        from hybridtorch.cli.sweeps.launch import sweep

        return sweep(request)

    from hybridtorch.cli.config.composing import compose

    config = compose(request)
    if request.show_config:
        terminal.say(as_yaml(config))
        return 0
    return command.run(typed(command.Keys, config)) or 0
