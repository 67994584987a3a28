"""A Griffe extension, which makes the reference show the docstrings as `help` does."""

import re
from typing import Any

import griffe

_SESSION = re.compile(r"^( *)>>> .*(\n.+)*", re.M)


class AsInHelp(griffe.Extension):
    """Mends what Griffe would misread in the source."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """Markdown would take a doctest's `>>>` for a quotation."""
        if obj.docstring:
            obj.docstring.value = _SESSION.sub(r"\1```pycon\n\g<0>\n\1```", obj.docstring.value)

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """`takes` replaces a constructor's one argument by the options, which have a table."""
        cls.members.pop("__prepare_scriptable__", None)  # for TorchScript alone
        constructor: Any = cls.members.get("__init__")
        if constructor and any("takes(" in str(each.value) for each in constructor.decorators):
            del cls.members["__init__"]
