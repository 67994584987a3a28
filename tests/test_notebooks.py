"""The notebooks run from top to bottom, and their committed outputs are fit to show."""

import json
import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

pytestmark = pytest.mark.ci_only

FOLDER = Path(__file__).parents[1] / "notebooks"
NAMES = ["1-wind-farm", "2-your-own-hybrid", "3-how-decomposition-leaks", "4-fleet-day-ahead"]


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def plots_in(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs_of(notebook))


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def test_no_notebook_is_left_untested():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_a_notebook_runs(name, tmp_path, monkeypatch):
    for variable in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / "settings"))
    # With no folders of registered kernels, "python3" is the interpreter that runs the tests.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(read(name), kernel, timeout=600, startup_timeout=300)
    executed = client.execute(cwd=str(tmp_path), cleanup_kc=True)
    assert plots_in(executed) == plots_in(read(name)) > 0


@pytest.mark.parametrize("name", NAMES)
def test_committed_outputs_hold_no_paths_and_no_warnings(name):
    for output in outputs_of(read(name)):
        assert output.get("name") != "stderr"
        output.get("data", {}).pop("image/png", None)
        assert not re.search(r"(?<![\w<.])/\w+/\w|[A-Z]:\\\\", json.dumps(output))
