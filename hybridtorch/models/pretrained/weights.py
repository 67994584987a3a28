"""Finding Chronos-2's weights, and loading them once in a process."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import torch

from hybridtorch.errors import ConfigError

REPOSITORY = "amazon/chronos-2"
REVISION = "915ec4364a8c2ad819c5cbfaf17fb092943969b0"
_FILES = ["config.json", "model.safetensors"]


@lru_cache(maxsize=2)
def network(revision: str, folder: str | None, device: torch.device) -> Any:
    """Return the network in `folder`, or else the Hub's at `revision`, from its cache if there."""
    try:
        from chronos.chronos2 import Chronos2Model
        from transformers.utils import logging
    except ImportError as error:
        raise ConfigError(
            "Chronos-2 needs more packages: pip install 'hybridtorch[pretrained]'."
        ) from error
    path = _downloaded(revision) if folder is None else Path(folder).expanduser()
    if not _is_whole(path):
        raise ConfigError(
            f"The folder {path} must hold Chronos-2's {' and '.join(_FILES)}. To fill it, run "
            f"`{_command(revision)} --local-dir {path}`."
        )
    shows_bars = logging.is_progress_bar_enabled()
    logging.disable_progress_bar()
    try:
        with torch.device("cpu"):
            loaded = Chronos2Model.from_pretrained(path, use_safetensors=True)
    except Exception as error:
        raise ConfigError(
            f"Chronos-2 could not be read from {path} ({error}). Fetch it again, with "
            f"`{_command(revision)} --force-download`."
        ) from error
    finally:
        if shows_bars:
            logging.enable_progress_bar()
    return loaded.to(device).eval().requires_grad_(False)


def _downloaded(revision: str) -> Path:
    from huggingface_hub import snapshot_download

    problem: Exception | None = None
    # The cache first, so that a forecast never waits for the network.
    for offline in (True, False):
        try:
            found = snapshot_download(
                REPOSITORY, revision=revision, allow_patterns=_FILES, local_files_only=offline
            )
        except Exception as error:  # the Hub's client lets its HTTP library's errors through
            problem = error
        else:
            if _is_whole(Path(found)):
                return Path(found)
    raise ConfigError(
        "Chronos-2's weights (480 MB) are not in the cache, and could not be downloaded. Where "
        f"there is a network, run `{_command(revision)} --local-dir chronos-2`, copy that folder "
        "here, and pass it as the model's `folder`. Or use `auto`, which needs no download."
    ) from problem


def _is_whole(path: Path) -> bool:
    return all((path / name).is_file() for name in _FILES)


def _command(revision: str) -> str:
    return f"hf download {REPOSITORY} --revision {revision}"
