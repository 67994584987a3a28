"""From the torch module to an ONNX graph for one series."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import onnx
import torch
from torch import Tensor, fx, nn
from torch.export import ExportedProgram
from torch.export.graph_signature import InputKind, InputSpec, TensorArgument

from hybridtorch.export.modules import Arguments, Traced
from hybridtorch.export.onnx.stand_ins import TRANSLATIONS, StandIns
from hybridtorch.export.program import free_lengths, roomy

_OPSET = 20


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """The exporter logs about itself, such as that torchvision is not installed."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("torch.onnx", "onnx_ir", "onnxscript")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.ERROR)
        yield


class _OneSeries(nn.Module):
    """Takes and returns no batch axis. After the results comes a 1 for each check that fails."""

    def __init__(self, module: Traced, names: list[str], note: Callable[[str], None]) -> None:
        super().__init__()
        self.module, self.names, self.note = module, names, note

    def forward(self, inputs: list[Tensor]) -> list[Tensor]:
        with StandIns() as mode:
            results = self.module(**{n: x[None] for n, x in zip(self.names, inputs, strict=True)})
        outputs = [x[0] for x in (results if isinstance(results, tuple) else [results])]
        for holds, message in mode.checks:
            self.note(message)
            outputs.append((~holds).long().view(()))
        return outputs


@_quiet_logs()
def translate(module: Traced, example: Arguments) -> tuple[onnx.ModelProto, list[str]]:
    """Return the graph of `_OneSeries`, and the message of each check."""
    messages: list[str] = []
    lengths = free_lengths(module.exported.horizon)
    shapes = [{axis - 1: dim for axis, dim in lengths.get(name, {}).items()} for name in example]
    program = torch.export.export(
        _OneSeries(module, list(example), messages.append),
        ([x[0] for x in roomy(example).values()],),
        dynamic_shapes=(shapes,),
    )
    # onnxruntime folds what is left to fold when it opens the file, far more quickly.
    result = torch.onnx.export(
        _folded(program),
        opset_version=_OPSET,
        custom_translation_table=TRANSLATIONS,
        optimize=False,
        verbose=False,
    )
    assert result is not None
    return result.model_proto, messages


def _folded(program: ExportedProgram) -> ExportedProgram:
    """Replace what depends on the weights alone by its value. ONNX has no linear solver."""
    if any(map(_mutates, program.graph.nodes)):
        program = program.run_decompositions({})
    graph, specs = program.graph, program.graph_signature.input_specs
    stored = program.state_dict | program.constants
    places = dict(zip(graph.find_nodes(op="placeholder"), specs, strict=True))
    values: dict[fx.Node, Any] = {n: stored[s.target] for n, s in places.items() if s.target}
    for node in graph.nodes:
        if node.op == "call_function" and all(each in values for each in node.all_input_nodes):
            args, kwargs = fx.map_arg((node.args, node.kwargs), values.__getitem__)
            values[node] = node.target(*args, **kwargs)
        elif node.target == torch.ops.aten.cat.default:
            # onnxruntime's optimiser miscounts the length of an empty piece.
            pieces = [each for each in node.args[0] if not _is_empty(each)]
            node.update_arg(0, pieces or node.args[0])
    first = next(node for node, spec in places.items() if spec.kind is InputKind.USER_INPUT)
    for node, value in values.items():
        if node in places or not isinstance(value, Tensor) or set(node.users) <= values.keys():
            continue
        with graph.inserting_before(first):
            constant = graph.placeholder(f"folded_{node.name}")
        constant.meta["val"] = node.meta["val"].contiguous()
        node.replace_all_uses_with(constant)
        program.constants[constant.name] = value.detach().contiguous().clone()
        spec = InputSpec(InputKind.CONSTANT_TENSOR, TensorArgument(constant.name), constant.name)
        specs.insert(specs.index(places[first]), spec)
    for node in reversed(graph.nodes):
        if node.op == "call_function" and not node.users:
            graph.erase_node(node)
    program.graph_module.recompile()
    return program


def _is_empty(node: fx.Node) -> bool:
    return any(isinstance(length, int) and length == 0 for length in node.meta["val"].shape)


def _mutates(node: fx.Node) -> bool:
    schema = getattr(node.target, "_schema", None)
    return bool(schema and schema.is_mutable) and node.target != torch.ops.aten.detach_.default
