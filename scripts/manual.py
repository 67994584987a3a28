"""A MkDocs hook, which writes the tables of options from their declarations."""

import re
from typing import Any

from hybridtorch import options


def table(declaration: type[options.Declared]) -> str:
    """Return a Markdown table with each option's name, default and help."""
    rows = (
        f"| `{name}` | `{each.default!r}` | {each.help} |"
        for name, each in declaration.declared().items()
    )
    return "\n".join(["| option | default | meaning |", "|---|---|---|", *rows])


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Replace each line such as `<!-- table of Options -->`."""
    pattern = r"^<!-- table of (\w+) -->$"
    return re.sub(pattern, lambda match: table(getattr(options, match[1])), markdown, flags=re.M)
