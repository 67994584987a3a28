"""What the classes that only files still hold have in common."""

from typing import TYPE_CHECKING, Any


class Stored:
    """A module whose attributes all come from a file. `attributes.yaml` gives their types."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
