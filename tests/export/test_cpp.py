import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hybridtorch as ht
from tests.support.frames import wind

EXAMPLE = Path(__file__).parents[2] / "examples" / "cpp"


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("g++") and shutil.which("make")), reason="needs g++ and make")
def test_the_cpp_example_prints_the_same_forecast(tmp_path):
    data = wind(400)
    data.loc[397, "y"] = np.nan
    forecaster = ht.Forecaster("zhang", 9, cycles=[24], bands=False).fit(data)
    forecaster.export(tmp_path / "model.pt")
    for name in ("Makefile", "forecast.cpp"):
        shutil.copy(EXAMPLE / name, tmp_path)
    subprocess.run(["make", f"PYTHON={sys.executable}"], cwd=tmp_path, check=True)

    def run(values):
        command = ["./forecast", "model.pt", str(int(data["ds"].iloc[-1].timestamp()))]
        text = "\n".join(map(str, values))
        return subprocess.run(command, cwd=tmp_path, input=text, capture_output=True, text=True)

    printed = np.array(run(data["y"]).stdout.split(), float)
    assert_allclose(printed, forecaster.predict()["zhang"], rtol=1e-10)
    refused = run([1.0])
    assert refused.returncode == 1
    assert "y needs at least" in refused.stderr
