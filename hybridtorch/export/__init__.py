"""Whole pipelines as TorchScript and `torch.export` files, which need torch alone.

All calls to `torch.jit` are in this package.
"""

from hybridtorch.export.modules import history_of
from hybridtorch.export.writing import Example, call_file, write

__all__ = ["Example", "call_file", "history_of", "write"]
