"""The work behind the commands. A job takes a config of plain values and a function to talk to.

Each checks its config, its output and its data before it imports torch, which takes seconds.
"""

from collections.abc import Callable
from typing import Any

import yaml

Config = dict[str, Any]
Say = Callable[[str], None]


class _Dumper(yaml.SafeDumper):
    """Writes lists on one line, as they are typed."""


_Dumper.add_representer(
    list, lambda dumper, items: dumper.represent_sequence("tag:yaml.org,2002:seq", items, True)
)


def as_yaml(config: Config) -> str:
    """Return a config as `--config` reads it."""
    return yaml.dump(config, Dumper=_Dumper, sort_keys=False, allow_unicode=True).rstrip()
