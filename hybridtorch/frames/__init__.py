"""Users' frames as arrays, and arrays as frames. Needs no torch."""

from hybridtorch.frames.panel import Panel
from hybridtorch.frames.series import Series

__all__ = ["Panel", "Series"]
