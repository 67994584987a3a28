"""Whole pipelines as files that run without hybridtorch: TorchScript, `torch.export` and ONNX.

All calls to `torch.jit` that compile or load are in this package.
"""

from hybridtorch.export.modules import history_of
from hybridtorch.export.writing import Example, call_file, format_of, write

__all__ = ["Example", "call_file", "format_of", "history_of", "write"]
