"""Write hybridtorch/storage/attributes.yaml from the types that mypy finds in the source.

    python scripts/stored_classes.py

Run it when a module class is added, or when the type of one of its attributes changes.
"""

from pathlib import Path

import yaml
from mypy import build, types
from mypy.main import process_options
from mypy.nodes import TypeInfo, Var

from hybridtorch.storage.classes import own_classes

TABLE = Path(__file__).parents[1] / "hybridtorch" / "storage" / "attributes.yaml"
HEADING = "# What each class may hold in a model file. Written by scripts/stored_classes.py.\n"
PLAIN = ("bool", "int", "float", "str", "dict")
LISTS = ("builtins.list", "builtins.tuple", "typing.Sequence")


def spelled(kind: types.Type | None) -> str:
    """Return a type in the table's words. What they cannot express is `Any`."""
    kind = types.get_proper_type(kind)
    if isinstance(kind, types.NoneType):
        return "None"
    if isinstance(kind, types.UnionType):
        return either(kind.items)
    if isinstance(kind, types.LiteralType):
        return spelled(kind.fallback)
    if isinstance(kind, types.TupleType):
        return f"list[{either(kind.items)}]"
    if not isinstance(kind, types.Instance):
        return "Any"
    info = kind.type
    if info.fullname in LISTS:
        return f"list[{spelled(kind.args[0])}]"
    if info.has_base("torch._tensor.Tensor"):
        return "Tensor"
    is_module = info.has_base("torch.nn.modules.module.Module")
    return info.name if is_module or info.name in PLAIN else "Any"


def either(kinds: list[types.Type]) -> str:
    words = dict.fromkeys(map(spelled, kinds))
    return "Any" if "Any" in words or not words else " | ".join(words)


def attributes_of(info: TypeInfo) -> dict[str, str]:
    variables = {name: entry.node for name, entry in info.names.items()}
    return {
        name: spelled(node.type)
        for name, node in sorted(variables.items())
        if isinstance(node, Var) and not node.is_classvar and not name.startswith("__")
    }


if __name__ == "__main__":
    # From its cache, mypy would not load the modules that have not changed.
    files = build.build(*process_options(["--no-incremental"])).files
    table = {
        cls.__name__: attributes_of(files[cls.__module__].names[cls.__name__].node)
        for cls in own_classes()
    }
    text = yaml.safe_dump({k: v for k, v in table.items() if v}, default_flow_style=None, width=100)
    TABLE.write_text(HEADING + text, "utf-8")
