"""What makes the command's own process quick. A program that calls the library is left alone."""

import atexit
import gc
import os


def own_the_process() -> None:
    """Set what must be set before NumPy and torch are imported. The user's settings stand."""
    # Idle threads spin by default. Two runs at once then take the cores from each other.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # Imports make a million objects that all stay, and each collection would look at them again.
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
