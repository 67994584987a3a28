"""What the config files offer, read as text so that listing it is instant."""

import re
from importlib.resources import files
from pathlib import Path

import yaml

CONF = Path(str(files("hybridtorch.conf")))


def choices(group: str) -> dict[str, str]:
    """Return each option of a config group, with the comment that heads its file."""
    found = {}
    for path in sorted((CONF / group).glob("*.yaml")):
        comments = re.findall(r"^# (?!@package)(.*)", path.read_text("utf-8"), re.MULTILINE)
        found[path.stem] = comments[0] if comments else ""
    return found


def options(group: str, name: str) -> dict[str, object]:
    """Return the keys of one option of a group, with their defaults."""
    content = yaml.safe_load((CONF / group / f"{name}.yaml").read_text("utf-8"))
    return {key: value for key, value in content.items() if key != "name"}


def help_of(command: str, description: str) -> str:
    """Return a command's description, then its keys with their defaults and comments."""
    if not (CONF / f"{command}.yaml").exists():
        return description.strip()
    rows = _keys(command)
    width = min(max(len(setting) for setting, _ in rows), 26)
    keys = "\n".join(f"  {setting:<{width}}  {comment}".rstrip() for setting, comment in rows)
    return (
        f"{description.strip()}\n\nkeys, with their defaults:\n{keys}\n\nflags:\n"
        "  --config FILE     start from the keys in a YAML file, such as a run's config.yaml\n"
        "  --config-dir DIR  look in DIR too for options of the groups\n"
        "  --cfg job         print the config, and run nothing"
    )


def _keys(name: str, prefix: str = "") -> list[tuple[str, str]]:
    text = (CONF / f"{name}.yaml").read_text("utf-8")
    content = yaml.safe_load(text)
    groups, shared, own, parent = [], [], [], ""
    for entry in content.get("defaults", []):
        if isinstance(entry, dict):
            [(group, default)] = entry.items()
            names = list(choices(group))
            offer = ", ".join(names) if len(names) < 9 else "see `hybridtorch models`"
            groups.append((f"{group}={default}", offer))
            if group in ("data", "trainer"):
                shared += _keys(f"{group}/{'file' if group == 'data' else default}", f"{group}.")
        elif entry != "_self_":
            own += _keys(entry)
    line = re.compile(r"^( *)(\w+):( [^#\n]*)?(?:# (.*))?$", re.MULTILINE)
    for indent, key, value, comment in line.findall(text):
        if not value.strip():
            parent = f"{key}."
        elif key != "name":
            own.append((f"{prefix}{parent if indent else ''}{key}={value.strip()}", comment))
    return groups + own + shared
