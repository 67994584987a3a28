"""The code of each release's manual and notebooks, frozen, goes on running."""

import runpy
import shutil
import sys
from pathlib import Path

import pytest

from scripts.manual_blocks import run_page

HERE = Path(__file__).parent
SCRIPTS = sorted(HERE.glob("format_1/manual/*.txt"))
PAGES = [page for page in sorted(HERE.glob("format_*/manual/*.txt")) if page not in SCRIPTS]

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def no_windows(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")


@pytest.mark.parametrize("page", SCRIPTS, ids=lambda page: page.stem)
def test_a_page_of_the_first_release_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["page.py"])
    # A .py file, since TorchScript reads the source of a model's class.
    script = tmp_path / "page.py"
    script.write_text(page.read_text("utf-8"), "utf-8")
    runpy.run_path(str(script), run_name="page")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parts[-3]}/{page.stem}")
def test_a_page_of_a_later_release_runs(page, samples, on_short_data, tmp_path):
    if page.stem != "tutorial":  # its reader starts with nothing
        shutil.copytree(samples, tmp_path, symlinks=True, dirs_exist_ok=True)
    run_page(page, tmp_path, on_short_data)
