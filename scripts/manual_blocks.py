"""The manual's blocks of code, and how to run them as a reader would, but in this process."""

import io
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from markdown_it import MarkdownIt

from hybridtorch.cli import main

Program = Callable[[list[str]], int]

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

NOT_RUN = {
    r"^pip ": "It installs packages, which needs a network.",
    r"^make [a-z]": "It makes an environment, and may run these tests.",
    r"^docker ": "It needs Docker.",
    r"hydra/launcher=slurm\s": "It needs a SLURM cluster.",
    r"^dask ": "It needs several machines.",
    r"^python scripts/": "It takes minutes, or needs data that does not ship.",
    r"examples/cpp": "It needs a compiler. tests/export/test_cpp.py builds and runs the program.",
}
"""Commands that cannot run in the tests, as patterns, each with its reason."""


@dataclass(frozen=True)
class Block:
    """A block of code. An indented one counts as shell commands.

    Attributes:
        title: a file's name, if the block is that file's content, or a label such as "Output".
        lines: where its text stands in the page, counted from 0.
    """

    language: str
    title: str
    text: str
    lines: slice

    @property
    def commands(self) -> list[str]:
        """The shell commands, one for each line that does not go on."""
        return self.text.replace("\\\n", " ").splitlines() if self.language == "sh" else []


def blocks_of(page: Path) -> list[Block]:
    """Return a page's blocks in order."""
    blocks = []
    for token in MarkdownIt().parse(page.read_text("utf-8")):
        if token.type in ("fence", "code_block") and token.map:
            info = re.fullmatch(r'(\w*)(?: title="(.*)")?', token.info)
            assert info, f"{page.name} has a block that starts with ```{token.info}"
            fenced, (first, last) = token.type == "fence", token.map
            lines = slice(first + fenced, last - fenced)
            blocks.append(Block(info[1] if fenced else "sh", info[2] or "", token.content, lines))
    return blocks


def reason_not_to_run(command: str) -> str | None:
    """Return why the tests cannot run a command, or None if they can."""
    return next((why for pattern, why in NOT_RUN.items() if re.search(pattern, command)), None)


def run_page(page: Path, folder: Path, program: Program = main) -> list[tuple[Block, str]]:
    """Run a page's blocks in order, in a folder. Return each with what it printed."""
    results = []
    with _as_a_script(folder) as names:
        for block in blocks_of(page):
            with redirect_stdout(io.StringIO()) as printed:
                if block.title and block.language != "text":
                    _write(folder / block.title, block.text)
                elif block.language == "python":
                    # A real file, since TorchScript reads the source of a model's class.
                    path = _write(folder / f"line_{block.lines.start}.py", block.text)
                    exec(compile(block.text, path, "exec"), names)
                else:
                    _run([x for x in block.commands if not reason_not_to_run(x)], program)
            results.append((block, printed.getvalue()))
    return results


def _run(commands: list[str], program: Program) -> None:
    """Run plain calls of hybridtorch here, which saves their imports, and a script in a shell."""
    if all(re.fullmatch(r"hybridtorch [^|;<>$]*", each) for each in commands):
        for command in commands:
            status = program(shlex.split(command, comments=True)[1:])
            assert status == 0, f"{command} ended with status {status}"
    else:
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        script = ["bash", "-e", "-c", "\n".join(commands)]
        print(subprocess.check_output(script, env=os.environ | {"PATH": path}, text=True), end="")


def _write(path: Path, text: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


@contextmanager
def _as_a_script(folder: Path) -> Iterator[dict]:
    """Yield the names of a new module, which can import the folder's files and forgets them."""
    sys.modules["page"], search = ModuleType("page"), sys.path.copy()
    sys.path.insert(0, str(folder))
    try:
        with chdir(folder):
            yield vars(sys.modules["page"])
    finally:
        sys.path[:] = search
        for name in ["page", *(path.stem for path in folder.glob("*.py"))]:
            sys.modules.pop(name, None)
