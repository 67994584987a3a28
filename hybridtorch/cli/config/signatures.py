"""The library's signatures and docstrings, read from its source.

Importing it takes seconds, which `--help` and a misspelt key should not have to wait for.
"""

import ast
import inspect
import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from hybridtorch.cli.config.keys import Key

_ROOT = Path(__file__).parents[3]


class Definition(NamedTuple):
    """A function, a class or the value of a constant, and the module that defines it."""

    module: str
    node: Any

    @property
    def summary(self) -> str:
        """The first line of the docstring."""
        return (ast.get_docstring(self.node) or "").partition("\n")[0]

    def member(self, name: str) -> "Definition":
        """Return a method of a class."""
        found = next(each for each in self.node.body if getattr(each, "name", None) == name)
        return Definition(self.module, found)

    def arguments(self) -> dict[str, Key]:
        """Return each argument's default, type and help. Tuples become lists."""
        module, declared = _declared(self)
        keys = {}
        for name, annotation, default in declared:
            try:
                value = _value(module, default)
            except (ValueError, LookupError):  # only running the code can tell
                real = getattr(import_module(self.module), self.node.name)
                value = inspect.signature(real).parameters[name].default
            value = list(value) if isinstance(value, tuple | range) else value
            text = re.search(rf"\n    {name}: (.*(\n     .*)*)", ast.get_docstring(self.node) or "")
            keys[name] = Key(value, text[1] if text else "", _spelled(module, annotation))
        return keys


def find(module: str, name: str) -> Definition:
    """Return what a module means by a name, following its imports within the package."""
    found = names_in(module)[name]
    return find(*found) if isinstance(found, tuple) else Definition(module, found)


@cache
def names_in(module: str) -> dict[str, Any]:
    """Return the syntax of what a module defines, and (module, name) for what it imports."""
    path = _ROOT.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    names: dict[str, Any] = {}
    statements = ast.parse(source).body
    for node in statements:
        match node:
            case ast.If():  # a package that imports lazily tells type checkers where its names are
                statements += node.body
            case ast.ImportFrom(module=str(origin)) if origin.startswith("hybridtorch"):
                names |= {each.asname or each.name: (origin, each.name) for each in node.names}
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                names[name] = node
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                names[name] = node.value
    return names


def _declared(definition: Definition) -> tuple[str, list[tuple[str, Any, Any]]]:
    """Return the module that declares the arguments, and their names, types and defaults."""
    module, node = definition
    if isinstance(node, ast.FunctionDef):
        given = node.args
        defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
        pairs = zip(given.args + given.kwonlyargs, defaults + given.kw_defaults, strict=True)
        return module, [(a.arg, a.annotation, default) for a, default in pairs if a.arg != "self"]
    for member in node.body:
        if getattr(member, "name", None) == "__init__":
            return _declared(Definition(module, member))
    if node.bases:
        return _declared(find(module, ast.unparse(node.bases[0])))
    fields = [each for each in node.body if isinstance(each, ast.AnnAssign)]
    return module, [(ast.unparse(each.target), each.annotation, each.value) for each in fields]


def _value(module: str, node: Any) -> Any:
    if isinstance(node, ast.Name):
        return _value(*find(module, node.id))
    return None if node is None else ast.literal_eval(node)


def _spelled(module: str, annotation: Any) -> str:
    """Return a type as text, with the package's aliases spelled out."""

    def meaning(word: re.Match[str]) -> str:
        alias = find(module, word[0]).node if word[0] in names_in(module) else None
        return ast.unparse(alias) if isinstance(alias, ast.expr) else word[0]

    return re.sub(r"\w+", meaning, ast.unparse(annotation)) if annotation else ""
