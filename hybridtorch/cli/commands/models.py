"""List the presets with their options, the decompositions and the shipped data sets.

hybridtorch models
"""

from dataclasses import dataclass

from hybridtorch.cli.config.catalogue import entries
from hybridtorch.cli.terminal import say, table

_GROUPS = {
    "model": "Presets: model=NAME, and model.OPTION=VALUE",
    "decomposition": "Decompositions: decomposition=NAME, and decomposition.OPTION=VALUE",
    "data": "Shipped data sets: data=NAME",
}


@dataclass(frozen=True)
class Keys:
    pass


def run(keys: Keys) -> None:
    for group, heading in _GROUPS.items():
        rows = []
        for name, entry in sorted(entries(group).items()):
            if name != "file":
                rows.append((f"  {name}", entry.summary))
            if group != "data" and entry.defaults:
                rows.append(("", f"  options: {', '.join(entry.defaults)}"))
        say(f"{heading}\n{table(rows, left=2)}\n")
    say("`hybridtorch train model=NAME --cfg job` shows the options' defaults.")
