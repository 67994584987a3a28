"""A pipeline as an ONNX model. This needs the extra `onnx`.

It is traced for one series, which makes nearly every shape a constant. torch translates the trace,
and an ONNX `Scan` runs the result on each series of a batch.
"""

from typing import Any

import onnxruntime
import torch
from torch import Tensor

from hybridtorch.export.modules import Arguments, Runner, Traced
from hybridtorch.export.onnx.assembly import assemble
from hybridtorch.export.onnx.tracing import translate


def compiled(module: Traced, example: Arguments) -> bytes:
    """Return the content of the file."""
    single, messages = translate(module, example)
    return assemble(single, example, module, messages).SerializeToString()


def opened(content: bytes, levels: list[float], quantiles: list[float]) -> Runner:
    """Return a function that runs a file's content, in which levels and quantiles are fixed."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])

    def run(arguments: Arguments) -> list[Tensor]:
        feed: Any = {each.name: arguments[each.name].numpy() for each in session.get_inputs()}
        return [torch.from_numpy(result) for result in session.run(None, feed)]

    return run
