"""Show how a data file is read: encoding, header, columns, step, span, gaps and repairs.

hybridtorch inspect data.path=scada.csv data.target='Power [kW]'
"""

from dataclasses import dataclass

from hybridtorch.cli.config.sections import Data
from hybridtorch.cli.runs.source import read_source
from hybridtorch.cli.terminal import say


@dataclass(frozen=True)
class Keys:
    data: Data = Data.field("la_haute_borne")


def run(keys: Keys) -> None:
    source = read_source(keys.data)
    say(source.reading)
    if source.credit:
        say(f"\nSource: {source.credit}")
