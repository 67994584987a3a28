"""Users' text on its way through Hydra, which would take parts of it for syntax.

The value of a key in `TEXT_KEYS` is quoted, and the characters that Hydra or OmegaConf act on even
inside quotes travel as private-use code points until the config has been composed.
"""

import json
import os
from typing import Any

_COLUMNS = ("target", "time", "series", "past", "future", "circular")
LIST_KEYS = {"models", *(f"data.{key}" for key in ("path", "missing", *_COLUMNS))}
TEXT_KEYS = {
    *LIST_KEYS,
    *("out", "model_file", "future_file", "alias", "series"),
    *(f"data.{key}" for key in ("timezone", "resample", "decimal", "delimiter", "encoding")),
    *("data.sheet", "data.member"),
}
_MAY_BE_FALSE = {"data.target", "data.time", "data.series", "data.missing"}

_ACTIVE = "$?\\'"
_MASK = {ord(character): 0xF0000 + ord(character) for character in _ACTIVE}
_UNMASK = {masked: plain for plain, masked in _MASK.items()}


def spelled(value: Any) -> str:
    """Return a value in Hydra's override grammar, with its strings made inert."""
    if isinstance(value, str):
        return f"'{value.translate(_MASK)}'"
    if isinstance(value, list):
        return f"[{','.join(map(spelled, value))}]"
    return json.dumps(value)


def restored(value: Any) -> Any:
    """Undo the masking in plain lists, dicts and strings."""
    if isinstance(value, dict):
        return {key: restored(item) for key, item in value.items()}
    if isinstance(value, list):
        return [restored(item) for item in value]
    return value.translate(_UNMASK) if isinstance(value, str) else value


def meanings(key: str, typed: str, sweep: bool) -> list[Any]:
    """Return the value that was typed for a text key; in a sweep, one for each comma."""
    if key in ("data.path", "model_file", "future_file") and os.path.exists(typed):  # noqa: PTH110
        return [typed]
    parts = pieces(typed) if sweep and key != "out" else [typed]
    return [_meaning(key, part) for part in (parts if all(parts) else [typed])]


def _meaning(key: str, typed: str) -> Any:
    if typed in ("", "null"):
        return None
    if key in _MAY_BE_FALSE and typed.lower() == "false":
        return False
    if key in LIST_KEYS and typed[0] == "[" and typed[-1] == "]":
        return [unquoted(item.strip()) for item in pieces(typed[1:-1]) if item.strip()]
    return unquoted(typed)


def unquoted(typed: str) -> str:
    """Drop one pair of quotes around the whole text, as Hydra's users write it."""
    if len(typed) < 2 or typed[0] not in "'\"" or typed[-1] != typed[0]:
        return typed
    return typed[1:-1].replace("\\" + typed[0], typed[0])


def pieces(typed: str) -> list[str]:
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
