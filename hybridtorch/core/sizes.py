"""Refusing a setting that cannot fit in memory, before anything is allocated."""

from contextlib import suppress
from pathlib import Path

import psutil
import torch

from hybridtorch.errors import ConfigError

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def check_size(numbers: int, like: torch.Tensor, **settings: object) -> None:
    """Raise if `settings` call for more `numbers` of the type of `like` than its device holds."""
    needed = numbers * like.element_size()
    if needed > 2**28 and needed > (room := _memory(like.device)):
        named = " and ".join(f"{name}={value}" for name, value in settings.items())
        raise ConfigError(
            f"With {named}, fitting this data takes about {needed / 1e9:,.0f} GB of memory, and "
            f"there are {room / 1e9:,.0f} GB. Lower {' or '.join(settings)}."
        )


def _memory(device: torch.device) -> int:
    if device.type == "cuda":
        return torch.cuda.get_device_properties(device).total_memory
    total = psutil.virtual_memory().total
    with suppress(OSError, ValueError):
        return min(total, int(_CONTAINER_LIMIT.read_text()))
    return total
