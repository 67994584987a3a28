"""Module trees in safetensors files, without pickle.

A module is stored as the name of its class, its plain attributes, its tensors and its children.
Loading calls no constructor, and builds only the classes that `classes` knows.
"""

from hybridtorch.storage.classes import register
from hybridtorch.storage.file import FORMAT_VERSION, read, write

__all__ = ["FORMAT_VERSION", "read", "register", "write"]
