import pandas as pd
import pytest

import hybridtorch as ht
from hybridtorch.data import read_with_report
from hybridtorch.models import Parallel, Ridge
from tests.support.contenders import autoregressive, hourly
from tests.support.pages import HOSTILE, train_report


@pytest.fixture(scope="session")
def hostile_report(tmp_path_factory):
    """Two series over a clock change, read from a file in which every name is markup."""
    folder = tmp_path_factory.mktemp("hostile")
    first = hourly(autoregressive(1000), HOSTILE, tz="Europe/Paris")
    frame = pd.concat([first, first.assign(unique_id="second", y=first["y"] + 1000)])
    frame.rename(columns={"y": f"y {HOSTILE}"}).to_csv(folder / "data.csv", index=False)
    data, reading = read_with_report(folder / "data.csv", timezone="Europe/Paris")
    model = Parallel({f"a {HOSTILE}": Ridge(), "last": ht.presets.persistence()}, "dominance")
    text = {"config": {"name": HOSTILE}, "command": HOSTILE, "credit": HOSTILE, "notes": [HOSTILE]}
    forecaster = ht.Forecaster(model, 3, alias=HOSTILE)
    return train_report(folder, data, forecaster, test=850, reading=reading, **text)
