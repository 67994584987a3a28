"""Module trees in safetensors files, without pickle.

A module is stored as the name of its class, its plain attributes, its tensors and its children.
Loading calls no constructor, and builds only the classes that `classes` knows, with the
names, types and sizes that `checks` allows.
"""

from hybridtorch.storage.checks import Budget
from hybridtorch.storage.classes import register
from hybridtorch.storage.file import FORMAT_VERSION, read, refusing, write

__all__ = ["FORMAT_VERSION", "Budget", "read", "refusing", "register", "write"]
