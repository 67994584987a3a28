import hashlib
import json
import os
import shutil
import subprocess
from base64 import b64encode
from pathlib import Path

import pytest

from tests.support.pages import HOSTILE, Page

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --enable-logging=stderr --dump-dom"
)

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")


def opened(report, folder, width):
    """Return the page and Chromium's log after drive.js has run in a copy of the report."""
    driver = Path(__file__).with_name("drive.js").read_text(encoding="utf-8")
    digest = b64encode(hashlib.sha256(driver.encode()).digest()).decode()
    html = report.read_text(encoding="utf-8").replace("script-src", f"script-src 'sha256-{digest}'")
    path = folder / "driven.html"
    path.write_text(html.replace("</body>", f"<script>{driver}</script></body>"), encoding="utf-8")
    flags = [*FLAGS.split(), f"--user-data-dir={folder / 'profile'}", f"--window-size={width},900"]
    flags += ["--no-sandbox"] * (os.name == "posix" and os.geteuid() == 0)
    done = subprocess.run(
        [CHROMIUM, *flags, path.as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
        check=True,
        env=os.environ | {"TZ": "Asia/Tokyo"},
    )
    return Page(done.stdout), done.stderr


@pytest.mark.parametrize("width", [500, pytest.param(1280, marks=pytest.mark.slow)])
def test_a_reader_can_zoom_and_choose(hostile_report, tmp_path, width):
    page, log = opened(hostile_report.path, tmp_path, width)
    assert [line for line in log.splitlines() if "CONSOLE" in line] == []
    seen = json.loads(page.text["seen"])
    assert page.tags["em"] == 0
    assert seen["drawn"] == [True] * 9
    assert seen["overflow"] == 0

    rows = hostile_report.result.backtest.query("unique_id == 'second'")
    clock = rows["ds"].dt.strftime("%Y-%m-%d %H:%M")
    assert seen["all"] == [clock.iloc[0], clock.iloc[-3]]
    assert seen["drag"][0] == seen["drag"][1] != seen["all"]
    assert seen["drag"][1][0] < seen["later"][0] < seen["drag"][1][1] < seen["later"][1]
    assert seen["lines"] == [2, 3]

    stamp, *lines = seen["last"]
    values = dict(line.rsplit(": ", 1) for line in lines)
    assert stamp == clock.iloc[-1]
    for label, column in (("actual", "y"), (HOSTILE, HOSTILE)):
        assert float(values[label].replace(",", "")) == pytest.approx(
            rows[column].iloc[-1], abs=0.01
        )
