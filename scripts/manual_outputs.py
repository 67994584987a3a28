"""Make the manual's outputs, pictures and diagrams again, and run the notebooks.

    python -m scripts.manual_outputs [FILE ...]

FILE is a page, a diagram's source or a notebook; by default all are done. The diagrams need
Graphviz, and the picture of the report needs Chromium.
"""

import os
import re
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
import nbformat
from nbclient import NotebookClient

from scripts.manual_blocks import PAGES, ROOT, blocks_of, run_page

IMAGES = ROOT / "docs" / "images"
_OUTPUTS = {"Output": str.rstrip, "Start of the output": lambda text: text.partition("\n\n")[0]}
_DIAGRAM = """
    -Grankdir=LR -Gnodesep=0.25 -Granksep=0.3 -Gpad=0.1 -Ecolor=#5a6675 -Earrowsize=0.7
    -Nshape=box -Nstyle=rounded,filled -Nfillcolor=#eef4fc -Ncolor=#1f66c1 -Nwidth=0.4
    -Nfontname=Helvetica -Nfontsize=12 -Efontname=Helvetica -Efontsize=11
"""
_BROWSER = """
    --headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync
    --disable-background-networking --disable-component-update --hide-scrollbars
    --log-level=3 --window-size=1000,800
"""


def refresh_page(page: Path, folder: Path) -> None:
    """Rewrite each block of output with what the block before it prints, and keep the pictures."""
    text = page.read_text("utf-8")
    lines = text.splitlines()
    with matplotlib.rc_context({"savefig.dpi": 130}):
        results = run_page(page, folder)
    for (_, printed), (block, _) in reversed(list(pairwise(results))):
        if block.title in _OUTPUTS:
            lines[block.lines] = map(str.rstrip, _OUTPUTS[block.title](printed).splitlines())
    page.write_text("\n".join(lines) + "\n", "utf-8")
    for name in re.findall(r"\(images/(.+\.png)\)", text):
        if name == "report.png":
            report = (folder / "run" / "report.html").as_uri()
            own = [f"--user-data-dir={folder / 'browser'}", f"--screenshot={folder / name}"]
            subprocess.run(["chromium", *_BROWSER.split(), *own, report], check=True)
        shutil.copy(folder / name, IMAGES)


def draw_diagram(source: Path, _: Path) -> None:
    """Write the SVG beside its source."""
    target = source.with_suffix(".svg")
    subprocess.run(["dot", "-Tsvg", *_DIAGRAM.split(), source, "-o", target], check=True)


def run_notebook(path: Path, folder: Path) -> None:
    """Replace a notebook's outputs."""
    notebook = nbformat.read(path, as_version=4)
    # tqdm's advice to install ipywidgets would put a path of this machine into the output.
    environment = os.environ | {"PYTHONWARNINGS": "ignore:IProgress not found"}
    NotebookClient(notebook, record_timing=False).execute(cwd=str(folder), env=environment)
    nbformat.write(notebook, path)


def main() -> None:
    pages = [page for page in PAGES if any(each.title in _OUTPUTS for each in blocks_of(page))]
    everything = [*pages, *IMAGES.glob("*.dot"), *sorted(ROOT.glob("notebooks/*.ipynb"))]
    work = {".md": refresh_page, ".dot": draw_diagram, ".ipynb": run_notebook}
    for path in [Path(name).resolve() for name in sys.argv[1:]] or everything:
        print(path.relative_to(ROOT), flush=True)
        with TemporaryDirectory() as folder:
            work[path.suffix](path, Path(folder))


if __name__ == "__main__":
    main()
