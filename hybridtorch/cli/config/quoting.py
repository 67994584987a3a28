"""Users' text on its way through Hydra, which would take parts of it for syntax.

Text is quoted, and the characters that Hydra or OmegaConf act on even inside quotes travel as
private-use code points until the config has been composed. A mapping travels as JSON text, as
Hydra's own cannot hold every series' name.
"""

import json
import os
import re
from typing import Any

from hybridtorch.cli.config.keys import Key
from hybridtorch.errors import ConfigError

_MASK = {ord(character): 0xF0000 + ord(character) for character in "$?\\'"}
_UNMASK = {masked: plain for plain, masked in _MASK.items()}
_MAPPING = chr(0xF0000)


def spelled(value: Any) -> str:
    """Return a value in Hydra's override grammar, with its strings made inert."""
    if isinstance(value, dict):
        return spelled(_MAPPING + json.dumps(value))
    if isinstance(value, list):
        return f"[{','.join(map(spelled, value))}]"
    if isinstance(value, int | float | None):
        return json.dumps(value)
    return f"'{str(value).translate(_MASK)}'"


def restored(value: Any) -> Any:
    """Undo `spelled`, in a value that Hydra has composed."""
    if isinstance(value, list):
        return [restored(item) for item in value]
    if not isinstance(value, str):
        return value
    text = value.translate(_UNMASK)
    return json.loads(text[1:]) if text.startswith(_MAPPING) else text


def takes(key: Key | None, kinds: str) -> bool:
    """Return whether a key's type names one of some types, which are separated by `|`."""
    return key is not None and bool(re.search(rf"\b({kinds})\b", key.type))


def is_text(key: Key | None) -> bool:
    """Return whether a key takes any text. One with a word for its default has few to offer."""
    return key is not None and takes(key, "str|Path") and not isinstance(key.default, str)


def meanings(name: str, key: Key | None, typed: str, sweep: bool) -> list[Any] | None:
    """Return what was typed for a key, one value for each job; None leaves it to Hydra."""
    if takes(key, "Mapping|dict") and typed.startswith("{"):
        return [_mapping(name, each) for each in _pieces(typed)]
    if not is_text(key) or (sweep and re.fullmatch(r"choice\(.*\)", typed)):
        return None
    if takes(key, "Path|PathLike") and os.path.exists(typed):  # noqa: PTH110 - Path raises on long names
        return [typed]
    parts = _pieces(typed) if sweep and name != "out" else [typed]
    return [_meaning(key, part) for part in (parts if all(parts) else [typed])]


def _meaning(key: Key | None, typed: str) -> Any:
    if typed in ("", "null"):
        return None
    if typed.lower() in ("true", "false") and takes(key, f"bool|{typed.title()}"):
        return typed.lower() == "true"
    if takes(key, "Sequence|list|tuple") and typed[0] == "[" and typed[-1] == "]":
        return [_word(key, item.strip()) for item in _pieces(typed[1:-1]) if item.strip()]
    return _word(key, typed)


def _word(key: Key | None, typed: str) -> Any:
    is_number = takes(key, "int|float") and re.fullmatch(
        r"-?(0|[1-9][0-9]*)(\.[0-9]*[1-9])?", typed
    )
    return json.loads(typed) if is_number else unquoted(typed)


def _mapping(name: str, typed: str) -> dict[str, Any]:
    """Read a number or a list of names for each name."""
    found: dict[str, Any] = {}
    for entry in _pieces(typed[1:].removesuffix("}")):
        if group := re.fullmatch(r"(.*?):\s*\[(.*)\]\s*", entry):
            found[unquoted(group[1].strip())] = [unquoted(x.strip()) for x in _pieces(group[2])]
            continue
        series, _, number = entry.rpartition(":")
        try:
            found[unquoted(series.strip())] = float(number)
        except ValueError:
            forms = "one number, or '{A:2050,B:3000}'"
            forms = "one name, or '{north:[A,B],all:[north,C]}'" if name == "total" else forms
            raise ConfigError(f"Cannot read {name}={typed}. Write {forms}.") from None
    return found


def unquoted(typed: str) -> str:
    """Drop one pair of quotes around the whole text, as Hydra's users write it."""
    if len(typed) < 2 or typed[0] not in "'\"" or typed[-1] != typed[0]:
        return typed
    return typed[1:-1].replace("\\" + typed[0], typed[0])


def _pieces(typed: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    found, depth, quote = [""], 0, ""
    for at, character in enumerate(typed):
        before = typed[:at].rstrip()[-1:]
        if quote:
            quote = "" if character == quote and before != "\\" else quote
        elif character in "'\"" and before in ("", ",", "[", "{"):
            quote = character
        elif character in "([{":
            depth += 1
        elif character in ")]}":
            depth = max(depth - 1, 0)
        elif character == "," and not depth:
            found.append("")
            continue
        found[-1] += character
    return found
