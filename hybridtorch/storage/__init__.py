"""Module trees in safetensors files, without pickle.

A module is stored as its class, the arguments of its constructor and its `state_dict`. Loading
builds only the classes that `core.classes` allows, with the names and sizes that
`core.stored_names` allows.
"""

from hybridtorch.core.classes import register
from hybridtorch.storage.file import FORMAT_VERSION, read, refusing, write

__all__ = ["FORMAT_VERSION", "read", "refusing", "register", "write"]
