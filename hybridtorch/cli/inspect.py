"""Show how a data file is read: encoding, header, columns, step, span, gaps and repairs.

hybridtorch inspect data.path=scada.csv data.target='Power [kW]'
"""

from typing import Any

from hybridtorch.cli.terminal import say


def run(config: dict[str, Any]) -> None:
    from hybridtorch.jobs.source import read_source

    source = read_source(config["data"])
    say(source.reading)
    if source.credit:
        say(f"\nSource: {source.credit}")
