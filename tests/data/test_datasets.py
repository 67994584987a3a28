import numpy as np
import pandas as pd
import pytest

from hybridtorch.data import datasets


@pytest.mark.parametrize("name", datasets.names())
def test_shipped_sets_hold_what_pandas_reads_in_their_files(name):
    frame, plain = datasets.load(name), pd.read_csv(datasets.path(name))
    assert frame["ds"].tolist() == pd.to_datetime(plain["time"]).tolist()
    numbers = plain.select_dtypes("number").rename(columns={datasets.target(name): "y"})
    np.testing.assert_array_equal(frame[list(numbers)], numbers)
