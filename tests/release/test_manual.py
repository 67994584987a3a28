"""The code of the release's manual and notebooks, frozen, goes on running."""

import runpy
import sys
from pathlib import Path

import pytest

PAGES = sorted((Path(__file__).parent / "manual").glob("*.txt"))


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_of_the_release_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr(sys, "argv", ["page.py"])
    # A .py file, since TorchScript reads the source of a model's class.
    script = tmp_path / "page.py"
    script.write_text(page.read_text("utf-8"), "utf-8")
    runpy.run_path(str(script), run_name="page")
