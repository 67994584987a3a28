"""The manual's code and commands run, its links lead somewhere, and the docstrings hold."""

import doctest
import re
import shlex
import shutil
import tomllib
from importlib import import_module
from subprocess import CalledProcessError

import pytest

from hybridtorch.cli import main
from scripts.manual_blocks import NOT_RUN, PAGES, ROOT, blocks_of, reason_not_to_run, run_page

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "hybridtorch").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
COMMANDS = {page: [x for block in blocks_of(page) for x in block.commands] for page in PAGES}
LEFT_OUT = [each for page in PAGES for each in COMMANDS[page] if reason_not_to_run(each)]
WITH_COMMANDS = [page for page in PAGES if set(COMMANDS[page]) - set(LEFT_OUT)]
WITH_PYTHON = [page for page in PAGES if any(x.language == "python" for x in blocks_of(page))]


@pytest.fixture(autouse=True)
def no_windows(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")


@pytest.mark.parametrize(
    "page", [page for page in WITH_PYTHON if page not in WITH_COMMANDS], ids=lambda page: page.name
)
def test_the_code_of_a_page_runs(page, tmp_path):
    run_page(page, tmp_path)


@pytest.mark.ci_only
@pytest.mark.parametrize("page", WITH_COMMANDS, ids=lambda page: page.name)
def test_the_code_and_commands_of_a_page_run(page, samples, on_short_data, tmp_path):
    if page.name != "tutorial.md":  # its reader starts with nothing
        shutil.copytree(samples, tmp_path, symlinks=True, dirs_exist_ok=True)
    run_page(page, tmp_path, on_short_data)


@pytest.mark.parametrize(
    "block", ["python\nint('a')", "sh\nhybridtorch models typo=1", "sh\nfalse\ntrue"]
)
def test_a_block_that_fails_is_noticed(block, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```{block}\n```\n", "utf-8")
    with pytest.raises((ValueError, AssertionError, CalledProcessError)):
        run_page(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_block_escapes_the_tests(page):
    for block in blocks_of(page):
        assert block.text.strip()
        if block.text.startswith("import numpy as np\nimport onnxruntime"):
            continue  # its export is slow, so tests/export/test_onnx.py runs it
        assert block.language in ("python", "sh", "text") or block.title, block.text
        if block.language == "text":
            assert not re.match(r"(hybridtorch|pip|python|make|dask) ", block.text)


def test_every_reason_not_to_run_a_command_is_needed():
    assert {reason_not_to_run(each) for each in LEFT_OUT} == set(NOT_RUN.values())


def test_the_manual_names_real_extras_targets_scripts_and_benchmarks():
    manual = "\n".join(page.read_text("utf-8") for page in PAGES)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    # The package is not published, so it is installed from a clone.
    installs = {".", *(f'".[{extra}]"' for extra in project["optional-dependencies"])}
    assert set(re.findall(r"pip install ([^\s`]+)", manual)) <= installs
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text("utf-8"), re.M)
    assert set(re.findall(r"(?:^ *|`)make ([a-z][\w-]*)(?:`| *#|$)", manual, re.M)) <= set(targets)
    assert [x for x in re.findall(r"scripts/\w+\.py", manual) if not (ROOT / x).exists()] == []
    known = re.findall(r'^    "(\w+)": ', (ROOT / "scripts/benchmark.py").read_text("utf-8"), re.M)
    named = " ".join(re.findall(r"scripts/benchmark\.py((?: [a-z]\w*)+)", manual)).split()
    assert named and set(named) <= set(known)


@pytest.mark.ci_only
@pytest.mark.parametrize("command", [each for each in LEFT_OUT if each.startswith("hybridtorch")])
def test_a_sweep_that_needs_a_cluster_gets_as_far_as_its_launch(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hybridtorch.cli.sweeps.launch._launch", lambda *_: KeyboardInterrupt())
    assert main(shlex.split(command)[1:]) == 130


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            anchors = [re.sub(r"[^\w\- ]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in anchors, target


@pytest.mark.parametrize("module", MODULES)
def test_docstring_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(module), optionflags=doctest.NORMALIZE_WHITESPACE)
    assert outcome.attempted and not outcome.failed
