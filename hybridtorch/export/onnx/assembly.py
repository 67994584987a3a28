"""From the graph for one series to the model in the file."""

from collections.abc import Iterator

import numpy as np
import onnx
from onnx import GraphProto, NodeProto, TensorProto, helper, numpy_helper
from onnx.helper import make_node
from onnxscript import ir
from onnxscript.ir.passes import common as passes

from hybridtorch.export.modules import Arguments, Traced
from hybridtorch.export.program import free_lengths
from hybridtorch.version import __version__

_SINGLE_ONLY = {
    *("Acos", "Asin", "Asinh", "Atan", "Atanh", "AveragePool", "Celu", "Conv", "Cosh", "Elu"),
    *("Erf", "GRU", "Gelu", "HardSigmoid", "LSTM", "LeakyRelu", "PRelu", "RNN", "Selu", "Sinh"),
    *("Softplus", "Softsign", "Tan"),
}
_DETOURS = dict.fromkeys(_SINGLE_ONLY, (TensorProto.DOUBLE, TensorProto.FLOAT))
_DETOURS["Where"] = (TensorProto.BOOL, TensorProto.UINT8)
"""By operator: a type that onnxruntime has no kernel for, and the one to compute in."""


def assemble(
    single: onnx.ModelProto, example: Arguments, module: Traced, messages: list[str]
) -> onnx.ModelProto:
    """Return a model that checks its input, and runs `single` on each series of a batch."""
    single = onnx.shape_inference.infer_shapes(_tidied(single))
    body, names = single.graph, module.outputs
    _detour(body)
    failures = [each.name for each in body.output[len(names) :]]
    del body.output[len(names) :]
    checks = dict(zip(failures, messages, strict=True)) | _length_checks(body, example)
    _stop_on(body, checks)

    lengths = free_lengths(module.exported.horizon)
    inputs = []
    for (name, x), inner in zip(example.items(), body.input, strict=True):
        shape = ["batch"] + [
            _axis_name(name, axis) if axis in lengths.get(name, {}) else x.shape[axis]
            for axis in range(1, x.dim())
        ]
        inputs.append(helper.make_tensor_value_info(name, inner.type.tensor_type.elem_type, shape))
    outputs = []
    for name, inner in zip(names, body.output, strict=True):
        shape = ["batch", *(dim.dim_value for dim in inner.type.tensor_type.shape.dim)]
        outputs.append(helper.make_tensor_value_info(name, TensorProto.DOUBLE, shape))
    scan = make_node(
        "Scan", list(example), names, "each series", body=body, num_scan_inputs=len(example)
    )
    model = helper.make_model(
        helper.make_graph([scan], "hybridtorch", inputs, outputs),
        ir_version=single.ir_version,
        opset_imports=single.opset_import,
        producer_name="hybridtorch",
        producer_version=__version__,
    )
    helper.set_model_props(model, {"metadata.json": module.exported.metadata})
    return model


def _tidied(model: onnx.ModelProto) -> onnx.ModelProto:
    """Drop repeated work, and torch's notes, which hold the paths of this machine."""
    steps = ir.passes.Sequential(
        passes.InlinePass(),
        passes.RemoveUnusedNodesPass(),
        passes.CommonSubexpressionEliminationPass(),
        passes.RemoveUnusedOpsetsPass(),
        passes.ClearMetadataAndDocStringPass(),
    )
    return ir.to_proto(steps(ir.from_proto(model)).model)


def _axis_name(name: str, axis: int) -> str:
    if name in ("runs", "arrived"):
        return "issues" if axis == 2 else "leads"
    return "time_and_horizon" if "future" in name else "time"


def _constant(graph: GraphProto, name: str, value: object) -> str:
    graph.initializer.append(numpy_helper.from_array(np.array(value), name))
    return name


def _length_checks(body: GraphProto, example: Arguments) -> dict[str, str]:
    """Add the comparisons of each input's length with y's, which the trace took for granted."""
    checks = {}
    for (name, x), inner in zip(example.items(), body.input, strict=True):
        if 1 in free_lengths(0).get(name, {}):
            body.node.append(make_node("Shape", [inner.name], [f"{name}.rows"], end=1))
            if name != "y":
                extra = x.shape[1] - example["y"].shape[1]
                wanted = _constant(body, f"{name}.extra", np.int64(extra))
                body.node.extend(
                    [
                        make_node("Sub", [f"{name}.rows", "y.rows"], [f"{name}.more"]),
                        make_node("Sub", [f"{name}.more", wanted], [f"{name}.excess"]),
                        make_node("Abs", [f"{name}.excess"], [f"{name}.wrong"]),
                    ]
                )
                more = f"{extra} rows more than" if extra else "as many rows as"
                checks[f"{name}.wrong"] = f"{name} must have {more} y."
    return checks


def _stop_on(body: GraphProto, checks: dict[str, str]) -> None:
    """Make the run fail, with the message, if one of these values is not 0.

    ONNX has no assertion. But a `Gather` past the end fails, and the error gives the node's name.
    """
    zero, total = _constant(body, "checks.zero", [0.0]), body.output[0].name
    names: list[str] = []
    for at, (failed, message) in enumerate(checks.items()):
        name = message + " " * names.count(message)  # no two nodes may share a name
        names.append(message)
        body.node.append(make_node("Gather", [zero, failed], [f"checks.{at}"], name))
        body.node.append(make_node("Add", [total, f"checks.{at}"], [f"checked.{at}"]))
        total = f"checked.{at}"
    body.output[0].name = total


def _detour(graph: GraphProto) -> None:
    """Put casts round each node that onnxruntime cannot compute in its own type."""
    values = [*graph.input, *graph.value_info, *graph.output]
    types = {each.name: each.type.tensor_type.elem_type for each in values}
    types |= {each.name: each.data_type for each in graph.initializer}
    for node in graph.node:
        for attribute in node.attribute:
            if attribute.HasField("g"):
                _detour(attribute.g)
    nodes = [each for node in graph.node for each in _with_casts(node, types)]
    graph.ClearField("node")
    graph.node.extend(nodes)


def _with_casts(node: NodeProto, types: dict[str, int]) -> Iterator[NodeProto]:
    own, other = _DETOURS.get(node.op_type, (-1, -1))
    outputs = [name for name in node.output if name]
    if types.get(outputs[0]) != own:
        yield node
        return
    for at, name in enumerate(node.input):
        if types.get(name) == own and (node.op_type, at) != ("Where", 0):
            node.input[at] = f"{outputs[0]}.input{at}"
            yield make_node("Cast", [name], [node.input[at]], to=other)
    node.output[:] = [name and f"{name}.uncast" for name in node.output]
    yield node
    yield from (make_node("Cast", [f"{name}.uncast"], [name], to=own) for name in outputs)
