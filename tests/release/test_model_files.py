"""Files that earlier code wrote load, forecast what they did then, save again and export."""

from io import StringIO

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import hybridtorch as ht
from tests.fixtures.make_fixtures import CASES, FOLDER, LEVEL
from tests.support.frames import wind

FILES = sorted(FOLDER.parent.glob("format_*/*.safetensors"))
QUICK_TO_EXPORT = {"auto_covariates", "global_fuzzy", "lssvm"}
UNEXPORTABLE = {"front_ends", "buyuksahin_ertekin", "ensemble"}


def name_of(path):
    return f"{path.parent.name}/{path.stem}"


def assert_forecasts_as_recorded(forecaster, path):
    found = pd.read_csv(StringIO(forecaster.predict(level=LEVEL).to_csv(index=False)))
    assert_frame_equal(found, pd.read_csv(path.with_suffix(".csv")), rtol=1e-7)


def test_every_case_has_a_file():
    assert {path.stem for path in FILES} == set(CASES)
    assert FOLDER in {path.parent for path in FILES}


@pytest.mark.parametrize("path", FILES, ids=name_of)
def test_an_old_file_gives_its_forecast_and_saves_again(path, tmp_path):
    forecaster = ht.load(path)
    assert_forecasts_as_recorded(forecaster, path)
    assert forecaster.alias in repr(forecaster)
    forecaster.save(tmp_path / "again.safetensors")
    assert_forecasts_as_recorded(ht.load(tmp_path / "again.safetensors"), path)


def exports():
    for path in FILES:
        for suffix in (".pt", ".pt2"):
            quick = suffix == ".pt" and path.stem in QUICK_TO_EXPORT
            marks = [] if quick else [pytest.mark.slow]
            if path.stem not in UNEXPORTABLE:
                yield pytest.param(path, suffix, id=name_of(path) + suffix, marks=marks)


@pytest.mark.parametrize(("path", "suffix"), list(exports()))
def test_an_old_file_exports(path, suffix, tmp_path):
    # `export` runs what it wrote, and refuses it unless it gives the forecaster's own values.
    ht.load(path).export(tmp_path / f"model{suffix}", level=LEVEL)
    assert (tmp_path / f"model{suffix}").stat().st_size


def test_an_old_file_can_be_fitted_again():
    forecaster = ht.load(FOLDER.with_name("format_1") / "zhang.safetensors")
    assert forecaster.fit(wind(80)).predict()["zhang"].between(20, 40).all()


@pytest.mark.slow
@pytest.mark.parametrize("path", FILES, ids=name_of)
def test_every_old_model_can_be_fitted_again(path):
    _, data, *runs = CASES[path.stem]()
    data.loc[data.groupby("unique_id").tail(2).index, "y"] = None
    forecaster = ht.load(path).fit(data, future=runs[0] if runs else None)
    assert forecaster.predict()[forecaster.alias].notna().all()
