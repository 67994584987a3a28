import bz2

import numpy as np
import pandas as pd
import pytest

from hybridtorch import read_weather
from hybridtorch.errors import DataError
from tests.support.grids import SITES, expected, field, message

ONE = SITES[:1]
LAMBERT = {
    "gridType": "lambert",
    "Ni": 30,
    "Nj": 30,
    "latitudeOfFirstGridPointInDegrees": 49.0,
    "longitudeOfFirstGridPointInDegrees": 358.0,
    **dict.fromkeys(("LaDInDegrees", "Latin1InDegrees", "Latin2InDegrees"), 50.0),
    "LoVInDegrees": 10.0,
    **dict.fromkeys(("DxInMetres", "DyInMetres"), 15_000),
    "jScansPositively": 1,
}


@pytest.mark.parametrize("edition", [1, 2])
def test_a_file_for_each_run_and_step(edition, file, tmp_path):
    for run in range(3):
        for lead in (0, 1, 6):
            content = message(field, lead, run, f"regular_ll_sfc_grib{edition}")
            file(bz2.compress(content) if lead == 1 else content, f"run{run}.f{lead:03}")
    file("1:0:d=2024030100:UGRD", "run0.f000.idx")
    frame = read_weather(tmp_path / "run*", SITES)
    assert list(frame) == ["unique_id", "issued", "ds", "u10"] and len(frame) == 18
    np.testing.assert_allclose(frame["u10"], expected(frame), atol=1e-5)
    assert frame.attrs["units"] == {"u10": "m/s"}
    assert len(list(tmp_path.iterdir())) == 10  # no index files are left beside them


def test_a_projected_grid(file):
    path = file(message(grid=LAMBERT))
    frame = read_weather(path, SITES)
    np.testing.assert_allclose(frame["u10"], expected(frame), atol=2e-3)
    with pytest.raises(DataError, match=r"Site 'a'.* outside the grid of data\.csv"):
        read_weather(path, ONE.assign(latitude=49.02, longitude=3.0))  # within its extremes


def test_a_reduced_grid(file):
    def plane(lat, lon, *_):
        return lat + (lon + 180) % 360 - 180

    frame = read_weather(file(message(plane, sample="reduced_gg_pl_32_grib2", grid={})), SITES)
    np.testing.assert_allclose(frame.iloc[:, -1], [50.25 - 0.4, 51.9 + 0.7], atol=0.03)


def test_levels_become_columns(file):
    levels = [("heightAboveGround", 80), ("heightAboveGround", 120), ("isobaricInhPa", 850)]
    messages = [message(x, shortName="u", typeOfLevel=kind, level=x) for kind, x in levels]
    path = file(b"".join([message(10), *messages, message(7, shortName="sp")]))
    row = read_weather(path, ONE).iloc[0, 3:]
    assert row.to_dict() == pytest.approx(
        {"u10": 10, "u_80m": 80, "u_120m": 120, "u_850hPa": 850, "sp": 7}
    )
    assert list(read_weather(path, ONE, variables="u_80m,sp"))[3:] == ["u_80m", "sp"]
    assert list(read_weather(path, ONE, variables="u"))[3:] == ["u_80m", "u_120m", "u_850hPa"]
    with pytest.raises(DataError, match=r"no column 'u_80'. Did you mean 'u_80m'"):
        read_weather(path, ONE, variables="u_80")


@pytest.mark.parametrize(
    "periods",
    [
        ["0-3", "0-6", "0-9", "0-12"],
        ["0-3", "0-6", "6-9", "6-12"],
        ["0-3", "3-6", "6-9", "9-12"],
        ["0-3", "0-6", "6-9", "0-9", "6-12", "0-12"],
    ],
)
@pytest.mark.parametrize("kind", ["accum", "avg"])
def test_sums_and_means_over_any_periods_become_rates(periods, kind, file, tmp_path):
    """The irradiance is 10 W/m² times the lead, so its mean over a step is that at the middle."""
    for period in periods:
        start, end = map(int, period.split("-"))
        energy = 3600 * 5 * (end**2 - start**2)
        value = energy if kind == "accum" else energy / 3600 / (end - start)
        name = "ssrd" if kind == "accum" else "avg_sdswrf"
        with (tmp_path / f"f{end:03}.grib2").open("ab") as stream:
            stream.write(message(value, shortName=name, stepType=kind, stepRange=period))
    frame = read_weather(tmp_path / "*.grib2", ONE)
    assert frame.iloc[:, -1].tolist() == pytest.approx([15, 45, 75, 105])
    assert list(frame.attrs["units"].values()) == ["W/m²"]


def test_a_first_sum_over_steps_that_are_left_out_gives_no_rate(file):
    sums = [message(x, shortName="tp", stepType="accum", stepRange=f"0-{x}") for x in (24, 25, 26)]
    frame = read_weather(file(b"".join(sums)), ONE)
    assert (frame["ds"] - frame["issued"]).tolist() == list(pd.to_timedelta([25, 26], "h"))


def test_sums_that_grib_1_does_not_mark(file):
    sample = "regular_ll_sfc_grib1"
    sums = [message(x * x / 1000, x, sample=sample, shortName="tp") for x in (1, 2, 3)]
    assert read_weather(file(b"".join(sums)), ONE)["tp"].tolist() == pytest.approx([1, 3, 5], 1e-4)


def test_rows_that_are_scanned_to_and_fro(file):
    def snake(*arguments):
        rows = field(*arguments).reshape(3, 4)
        return np.concatenate([rows[0], rows[1, ::-1], rows[2]])

    frame = read_weather(file(message(snake, alternativeRowScanning=1)), SITES)
    np.testing.assert_allclose(frame["u10"], expected(frame), atol=1e-5)


def test_members_and_centres(file):
    members = [message(k, productDefinitionTemplateNumber=1, number=k) for k in range(3)]
    paths = [file(b"".join(members), "one"), file(message(9, centre="edzw"), "two")]
    frame = read_weather(paths, ONE)
    assert frame["provider"].tolist() == ["ecmf"] * 3 + ["edzw"]
    assert frame["member"].tolist() == [0, 1, 2, pd.NA]
    assert frame["u10"].tolist() == pytest.approx([0, 1, 2, 9])


def test_analyses_are_plain_values_on_request(file):
    path = file(b"".join(message(run, run=run) for run in range(3)))
    with pytest.warns(UserWarning, match=r"forecasts nothing.*issued=False"):
        read_weather(path, ONE)
    frame = read_weather(path, ONE, issued=False)
    assert list(frame) == ["unique_id", "ds", "u10"]
    assert frame["u10"].tolist() == pytest.approx([0, 1, 2])


@pytest.mark.parametrize(
    "damage",
    [
        lambda first, second: first + second[:-30],
        lambda first, second: first + second[:6],
        lambda first, second: first + b"\0" * 20 + second[20:] + first,
        lambda first, second: first[:40],
        lambda first, second: b"<html>404</html>",
    ],
)
def test_a_damaged_file_is_named(damage, file, tmp_path):
    file(message(run=1), "good.grib2")
    file(damage(message(), message(lead=1)), "bad.grib2")
    with pytest.raises(DataError, match=r"bad\.grib2.*damaged"):
        read_weather(tmp_path / "*.grib2", SITES)
