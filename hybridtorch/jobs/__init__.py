"""The work behind the commands. A job takes a config of plain values and a function to talk to.

Each checks its config, its output and its data before it imports torch, which takes seconds.
"""

from collections.abc import Callable
from typing import Any

Config = dict[str, Any]
Say = Callable[[str], None]
