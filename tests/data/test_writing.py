import csv

import pandas as pd
import pytest

from hybridtorch.data import read, write_csv
from hybridtorch.errors import DataError

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "a;=1", "a\r=1", "＝1"]


@pytest.mark.parametrize("kind", [object, "string", "category"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula(kind, delimiter, tmp_path):
    frame = pd.DataFrame({"=name": pd.Series(FORMULAS, dtype=kind), "y": 1.5})
    write_csv(frame, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="", encoding="utf-8") as stream:
        cells = [cell for row in csv.reader(stream, delimiter=delimiter) for cell in row]
    assert len(cells) > len(FORMULAS)
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@＝"))]
    assert frame["=name"].tolist() == FORMULAS


def test_what_is_written_reads_back(tmp_path):
    stamps = pd.date_range("2021-10-31", periods=5, freq="h", tz="Europe/Berlin")
    index = pd.MultiIndex.from_product([["-2", "=T1", 'Mühle, "alt"'], stamps])
    frame = index.to_frame(index=False, name=["unique_id", "ds"]).assign(y=-1 / 3, **{"@w": 1e-9})
    write_csv(frame, tmp_path / "new" / "a.csv")
    back = read(tmp_path / "new" / "a.csv", timezone="Europe/Berlin")
    pd.testing.assert_frame_equal(back, frame, check_dtype=False, check_exact=True)


def test_a_failed_write_leaves_the_old_file(file, tmp_path, monkeypatch):
    def fill_the_disk(*args, **kwargs):
        raise OSError(28, "No space left on device")

    path = file("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_the_disk)
    with pytest.raises(DataError, match="No space left"):
        write_csv(pd.DataFrame({"y": [1]}), path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
