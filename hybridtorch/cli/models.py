"""List the presets with their options, the decompositions and the shipped data sets.

hybridtorch models
"""

from typing import Any

from hybridtorch.cli.catalogue import choices, options
from hybridtorch.cli.terminal import say, table

_GROUPS = {
    "model": "Presets: model=NAME, and model.OPTION=VALUE",
    "decomposition": "Decompositions: decomposition=NAME, and decomposition.OPTION=VALUE",
    "data": "Shipped data sets: data=NAME",
}


def run(config: dict[str, Any]) -> None:
    for group, heading in _GROUPS.items():
        rows = []
        for name, summary in choices(group).items():
            if name != "file":
                rows.append((f"  {name}", summary))
            if group != "data" and (keys := options(group, name)):
                rows.append(("", f"  options: {', '.join(keys)}"))
        say(f"{heading}\n{table(rows, left=2)}\n")
    say("`hybridtorch train model=NAME --cfg job` shows the options' defaults.")
