import numpy as np
import pandas as pd
import pytest

from hybridtorch.data import read


@pytest.fixture
def file(tmp_path):
    """Return a function that writes text or bytes and returns the path."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def log(file):
    """Return a function that writes a line for each stamp, with the values 0.5, 1.5 and so on.

    `row` is a format with the stamp `t`, the value `v` and the row's number `i`, or a function.
    """

    def write(header, row, stamps, footer=""):
        spell = row.format if isinstance(row, str) else row
        lines = (spell(t=t, v=i + 0.5, i=i) for i, t in enumerate(stamps))
        return file("\n".join([*filter(None, [header]), *lines, footer]))

    return write


@pytest.fixture
def reads_back(log):
    """Return a function that checks the first series of a log against what was written."""

    def check(header, row, stamps, target=None, *, footer="", expected=None, **options):
        frame = read(log(header, row, stamps, footer), target, **options)
        first = frame[frame["unique_id"] == frame["unique_id"].iloc[0]]
        assert pd.Index(first["ds"]).tolist() == list(stamps if expected is None else expected)
        np.testing.assert_array_equal(first["y"], np.arange(len(stamps)) + 0.5)
        return frame

    return check
