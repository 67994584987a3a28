"""Keys by which results are remembered: digests of the content of their input."""

from hashlib import blake2b

import numpy as np


def fingerprint(values: np.ndarray, settings: str = "") -> bytes:
    """Return a digest of an array's exact content and of the settings that apply to it."""
    digest = blake2b(f"{settings}{values.shape}{values.dtype.char}".encode(), digest_size=16)
    digest.update(values.tobytes())
    return digest.digest()
