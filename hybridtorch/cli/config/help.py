"""A command's `--help`."""

import textwrap

from hybridtorch.cli.config.keys import Key, as_yaml

_WIDTH, _COLUMN = 100, 28
_FLAGS = """\
  --config FILE     start from the keys in a YAML file, such as a run's config.yaml
  --config-dir DIR  look in DIR too for options of the groups
  --cfg job         print the config, and run nothing"""


def help_of(description: str, keys: dict[str, Key]) -> str:
    """Return a command's description, then its keys with their defaults: the groups first."""
    if not keys:
        return description.strip()
    rows = []
    for name in sorted(keys, key=lambda name: (not keys[name].group, "." in name)):
        setting = f"  {name}={as_yaml({'_': keys[name].default})[3:].replace(', ', ',')} "
        text = " ".join(keys[name].help.replace("`", "").split())
        rows += textwrap.wrap(
            text, _WIDTH, initial_indent=setting.ljust(_COLUMN), subsequent_indent=" " * _COLUMN
        ) or [setting]
    listed = "\n".join(rows)
    return f"{description.strip()}\n\nkeys, with their defaults:\n{listed}\n\nflags:\n{_FLAGS}"
