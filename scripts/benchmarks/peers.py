"""The peers' environment. It is apart from ours, since statsforecast needs pandas below 3."""

import subprocess
import sys
from pathlib import Path

_FOLDER = Path(__file__).parents[2] / ".venv-peers"
# torch goes first, so that the peers run on the release that hybridtorch is tested with.
# neuralforecast installs Ray for its Auto models. They are not used, so Ray never starts.
_INSTALLS = [
    ["torch==2.13.0"],
    ["statsforecast==2.1.1", "neuralforecast==3.3.0", "lightgbm==4.7.0", "scikit-learn"],
]


def peers_python() -> Path:
    """Return the environment's interpreter, after setting it up if that is still to do."""
    python, stamp = _FOLDER / "bin" / "python", _FOLDER / "installed"
    if not (python.exists() and stamp.exists() and stamp.read_text() == repr(_INSTALLS)):
        print(f"  Installing the peers into {_FOLDER.name}; this takes minutes, once.", flush=True)
        commands = [[sys.executable, "-m", "venv", str(_FOLDER)]]
        commands += [[str(python), "-m", "pip", "install", *names] for names in _INSTALLS]
        for command in commands:
            done = subprocess.run(command, capture_output=True, text=True)
            if done.returncode:
                raise SystemExit(f"`{' '.join(command)}` failed:\n{done.stderr}")
        stamp.write_text(repr(_INSTALLS))
    return python
