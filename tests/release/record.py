"""Record a release: its public surface and the code of its manual.

    PYTHONPATH=RELEASE python tests/release/record.py

RELEASE is a checkout of that release. The record goes into a folder named after the model format
that the release writes, and never changes to suit later code.
"""

import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import yaml
from surface import config_of, parameters_of, resolve

import hybridtorch as ht
from hybridtorch.cli import COMMANDS
from hybridtorch.storage import FORMAT_VERSION

HERE = Path(__file__).parent / f"format_{FORMAT_VERSION}"
RELEASE = Path(ht.__file__).parents[1]
PAGES = [RELEASE / "README.md", *sorted(RELEASE.glob("docs/*.md"))]
NOTEBOOKS = sorted(RELEASE.glob("notebooks/*.ipynb"))
MANUAL = "\n".join(path.read_text("utf-8") for path in PAGES + NOTEBOOKS)
CODE = " ".join(re.findall(r"```.*?```|`[^`\n]+`|\.\w+", MANUAL, re.S))
NAMED = set(re.findall(r"\w+", CODE))

PACKAGES = ["", ".data", ".decomposition", ".errors", ".models", ".presets", ".training"]
PACKAGES += [".testing", ".scenarios"]
DEEPER = ["core.span:Span", "comparison:Comparison", "auditing:Audit", "cli:main"]
GROUPS = {"model": "train", "decomposition": "train", "data": "train", "trainer": "train"}
GROUPS |= {"experiment": "reproduce"}


def names_in(module):
    own = [
        name
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__ and name in NAMED
    ]
    return getattr(module, "__all__", own)


def members_of(cls):
    """The methods, properties and fields of our own that the manual names."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("hybridtorch")]
    names = {name for base in ours for name in vars(base)}
    names |= set(getattr(cls, "__dataclass_fields__", ()))
    return sorted(name for name in names & NAMED if not name.startswith("_"))


def python_surface():
    paths = [f"hybridtorch.{path}" for path in DEEPER]
    for package in PACKAGES:
        module = import_module(f"hybridtorch{package}")
        paths += [f"{module.__name__}:{name}" for name in names_in(module)]
    for alias in ("plots", "datasets"):
        paths += [f"hybridtorch:{alias}.{name}" for name in names_in(getattr(ht, alias))]
    for path in list(paths):
        if inspect.isclass(resolve(path)):
            paths += [f"{path}.{name}" for name in members_of(resolve(path))]
    return {path: parameters_of(resolve(path)) for path in sorted(paths)}


def command_surface():
    configs = {command: config_of(command) for command in COMMANDS}
    for group, command in GROUPS.items():
        for path in sorted((RELEASE / "conf" / group).glob("*.yaml")):
            config = config_of(command, f"{group}={path.stem}")
            own = {key: value for key, value in config.items() if key.startswith(f"{group}.")}
            configs[f"{command} {group}={path.stem}"] = own
    return configs


def manual():
    """Yield each page's name, and its fenced blocks of code."""
    for page in PAGES:
        blocks = re.findall(r"^```.*?^```\n", page.read_text("utf-8"), re.M | re.S)
        yield page.stem, [block for block in blocks if not block.startswith("```text")]
    for notebook in NOTEBOOKS:
        cells = json.loads(notebook.read_text("utf-8"))["cells"]
        code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        yield notebook.stem, [f"```python\n{each}\n```\n" for each in code]


if __name__ == "__main__":
    (HERE / "manual").mkdir(parents=True)
    for name, record in {"python": python_surface(), "commands": command_surface()}.items():
        text = yaml.safe_dump(record, default_flow_style=None, sort_keys=False, width=100)
        (HERE / f"{name}.yaml").write_text(text, "utf-8")
    for name, blocks in manual():
        if blocks:
            (HERE / "manual" / f"{name}.txt").write_text("\n".join(blocks), "utf-8")
