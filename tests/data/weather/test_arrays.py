import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hybridtorch import read_weather
from hybridtorch.errors import ConfigError, DataError, HybridTorchWarning
from tests.support.grids import HOUR, LONS, SITES, START, dataset, expected, field

ONE = SITES[:1]
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


def one_run(run=0):
    """Return a run on the axis `time`, with no time of issue."""
    own = dataset().isel(time=run)
    return own.assign_coords(step=own["time"] + own["step"]).drop_vars("time").rename(step="time")


def assert_right(frame, rows, sites=SITES, atol=1e-9):
    assert len(frame) == rows
    np.testing.assert_allclose(frame["u100"], expected(frame, sites), atol=atol)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "zarr"])
def test_files(form, tmp_path):
    for run in range(2):
        own, path = dataset().isel(time=[run]), tmp_path / f"run{run}"
        own.to_zarr(path) if form == "zarr" else own.to_netcdf(path, format=form)
    frame = read_weather(tmp_path / "run*", SITES)
    assert list(frame) == ["unique_id", "issued", "ds", "u100"]
    assert frame.attrs["units"] == {"u100": "m/s"}
    assert_right(frame, 12)
    assert_right(read_weather(tmp_path / "run1", SITES), 6)


LAYOUTS = {
    "0 to 360": lambda d: d.assign_coords(longitude=LONS % 360),
    "0 to 360, sorted": lambda d: d.assign_coords(longitude=LONS % 360).sortby("longitude"),
    "transposed": lambda d: d.sortby("latitude").transpose("longitude", "step", "latitude", "time"),
    "other names": lambda d: d.rename(
        time="init_time", step="lead", latitude="lat", longitude="lon"
    ),
    "valid times": lambda d: d.assign_coords(valid_time=d["time"] + d["step"]).drop_vars("step"),
    "leads as numbers": lambda d: d.assign_coords(
        step=("step", [0, 180, 360], {"units": "minutes"})
    ).rename(time="ref_datetime", step="valid_datetime"),
    "an array": lambda d: d["u100"],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    assert_right(read_weather(LAYOUTS[layout](dataset()), SITES), 12)


@pytest.mark.parametrize(
    "dated",
    [
        lambda d: d.assign(forecast_reference_time=START),
        lambda d: d.assign_coords(reftime1=START),
        lambda d: d.assign_coords(forecast_period=("time", [0, 3, 6])),
        lambda d: d.assign_attrs(initial_time="2024-03-01T01:00+01:00"),
        lambda d: d.assign_coords(
            time=d["time"].assign_attrs(reference_date="2024.03.01 00:00 UTC")
        ),
    ],
)
def test_places_of_the_time_of_issue(dated):
    assert_right(read_weather(dated(one_run()), SITES), 6)


def test_each_remedy_for_a_missing_time_of_issue_works(tmp_path):
    one_run(0).to_netcdf(first := tmp_path / "run_2024030100.nc")
    one_run(1).to_netcdf(tmp_path / "run_2024030112.nc")
    with pytest.raises(DataError, match=r"run_2024030100\.nc does not say when it was issued"):
        read_weather(tmp_path / "*.nc", SITES)
    assert_right(read_weather(tmp_path / "run_{issued}.nc", SITES), 12)
    assert_right(read_weather(first, SITES, issued="2024-03-01T00"), 6)
    assert_right(read_weather(one_run().assign_coords(made=START), SITES, issued="made"), 6)
    assert list(read_weather(first, SITES, issued=False)) == ["unique_id", "ds", "u100"]


def test_a_global_grid_closes_at_its_seam():
    grid = dataset(lons=np.arange(0, 360.0))
    assert_right(read_weather(grid, SITES.assign(longitude=[359.6, 0.7])), 12)


@pytest.mark.parametrize("east", [0, 180])
def test_a_curved_grid(east):
    row, column = np.meshgrid(np.arange(40), np.arange(50), indexing="ij")
    lat = 49 + 0.1 * row + 0.02 * column + 2e-4 * column**2
    lon = -2 + 0.1 * column - 0.03 * row
    grid = xr.Dataset(
        {"u100": (("y", "x"), field(lat, lon))},
        {"XLAT": (("y", "x"), lat), "XLONG": (("y", "x"), (lon + east + 180) % 360 - 180)},
    ).assign_coords(time=START, step=0 * HOUR)
    frame = read_weather(grid, SITES.assign(longitude=SITES["longitude"] + east))
    assert_right(frame, 2, atol=2e-3)


def test_points_around_a_site():
    frame = read_weather(dataset(1, [0]), ONE, around=[10, 20]).iloc[0]
    north, east = 20 / 111.195, 20 / 111.195 / np.cos(np.radians(50.25))
    places = {"north": (north, 0), "south": (-north, 0), "east": (0, east), "west": (0, -east)}
    for side, (up, right) in places.items():
        assert frame[f"u100_20km_{side}"] == pytest.approx(field(50.25 + up, right - 0.4), abs=1e-3)
    assert len(frame) == 3 + 9
    with pytest.raises(DataError, match=r"point 50 km south of site 'a'.*shorter distance"):
        read_weather(dataset(), ONE, around=50)


def test_masked_points_leave_their_weight_to_the_others():
    grid = dataset(1, [0])
    grid["u100"].loc[{"latitude": [50, 51], "longitude": [-1, 1]}] = np.nan
    grid["u100"].loc[{"latitude": [52], "longitude": [0, 1]}] = np.nan
    assert read_weather(grid, SITES)["u100"].tolist() == pytest.approx(
        [field(50.25, 0), field(51, 0)]
    )
    with pytest.warns(HybridTorchWarning, match="no values at site 'b'"):
        read_weather(grid, SITES.assign(latitude=[50.25, 52]))


def test_directions_turn_the_short_way():
    grid = dataset(1, [0])
    grid["wdir"] = xr.zeros_like(grid["u100"]).assign_attrs(units="Degree true")
    grid["wdir"].values[:] = [0, 350, 30, 0]
    assert read_weather(grid, ONE.assign(longitude=-0.5))["wdir"].tolist() == pytest.approx([10])


def test_levels_members_and_static_fields():
    heights = xr.DataArray([80.0, 120.0], dims="height", attrs={"units": "m"})
    members = xr.DataArray([1, 2, 3], dims="realization")
    wind = dataset()["u100"] + heights + 1000 * members
    grid = xr.Dataset({"u": wind, "orography": wind[0, 0, ..., 0, 0].drop_vars(["time", "step"])})
    frame = read_weather(grid.assign_coords(height=heights, realization=members), SITES)
    assert list(frame) == ["member", "unique_id", "issued", "ds", "u_80m", "u_120m"]
    np.testing.assert_allclose(frame["u_120m"], expected(frame) + 120 + 1000 * frame["member"])


@pytest.mark.parametrize(
    ("values", "attributes", "unit", "rates"),
    [
        ([0, 3600, 36_000], {"units": "J m**-2"}, "W/m²", [1 / 3, 3]),
        ([0, 0.003, 0.009], {"units": "m", "GRIB_stepType": "accum"}, "mm/h", [1, 2]),
        ([0, 6, 3], {"units": "kg m-2", "cell_methods": "time: sum"}, "mm/h", [2, 1]),
    ],
)
@pytest.mark.filterwarnings("ignore:'total' falls within a run")
def test_sums_become_rates(values, attributes, unit, rates):
    grid = dataset()
    total = xr.zeros_like(grid["u100"]) + xr.DataArray(values, dims="step")
    frame = read_weather(grid.assign(total=total.assign_attrs(attributes)), ONE)
    assert frame["total"].tolist() == pytest.approx([np.nan, *rates] * 2, nan_ok=True)
    assert frame.attrs["units"]["total"] == unit


def test_bounds_say_what_a_sum_covers():
    run = one_run().assign(forecast_reference_time=START)
    run["rain"] = (xr.zeros_like(run["u100"]) + 6).assign_attrs(
        units="mm", cell_methods="time: sum"
    )
    run["edges"] = xr.concat([run["time"] - 3 * HOUR, run["time"]], "end").T
    run["time"].attrs["bounds"] = "edges"
    assert read_weather(run, ONE)["rain"].tolist() == pytest.approx([2, 2, 2])


def test_members_that_only_the_names_of_files_tell_apart(tmp_path):
    for run in range(2):
        for add, member in enumerate(["c00", "p01"]):
            (dataset().isel(time=run) + add).to_netcdf(tmp_path / f"ens_{run}_{member}.nc")
    with pytest.warns(HybridTorchWarning, match="ensemble of the members 'c00', 'p01'"):
        frame = read_weather(tmp_path / "*.nc", SITES)
    np.testing.assert_allclose(frame["u100"], expected(frame) + (frame["member"] == "p01"))
    pd.testing.assert_frame_equal(read_weather(tmp_path / "ens_?_{member}.nc", SITES), frame)
    providers = read_weather(tmp_path / "ens_*_{provider}.nc", SITES)
    pd.testing.assert_frame_equal(providers, frame.rename(columns={"member": "provider"}))


def test_providers_keep_their_own_steps_and_share_a_unit():
    other = dataset(1, [1, 2], lons=LONS / 2 + 0.25)
    other["u100"] = (3.6 * other["u100"]).assign_attrs(units="km/h")
    frame = read_weather({"one": dataset(), "two": other.assign(t=other["u100"])}, SITES)
    assert_right(frame, 16)
    assert frame.groupby("provider")["t"].count().to_dict() == {"one": 0, "two": 4}


def test_files_that_disagree_are_named():
    sources = [dataset(), dataset(lons=LONS * 2) + 1]
    with pytest.raises(DataError, match=r"'u100' has different values.*'Dataset 1', 'Dataset 2'"):
        read_weather(sources, SITES)
    assert_right(read_weather(sources, SITES, duplicates="first"), 12)
    assert_right(read_weather([dataset(), dataset()], SITES), 12)


def test_stations():
    points = {x: xr.DataArray(SITES[x], dims="station") for x in ("latitude", "longitude")}
    stations = dataset().interp(points).assign_coords(station=["a", "b"])
    assert_right(read_weather(stations), 12)
    assert_right(read_weather(stations.assign_coords(station=["x", "y"]), SITES[::-1]), 12)


def test_sites_keep_the_type_of_their_ids():
    frame = read_weather(
        dataset(), SITES.assign(unique_id=[7, 10]).rename(columns={"latitude": "Lat"})
    )
    assert_right(frame, 12, SITES.assign(unique_id=[7, 10]))


@pytest.mark.parametrize(
    ("sites", "cause"),
    [
        (None, "is a grid, which covers latitudes 50 to 52 and longitudes -2 to 1.*pass sites"),
        (
            SITES.assign(longitude=[0, 1.1]),
            "Site 'b', at latitude 51.9 and longitude 1.1, is outside",
        ),
        (SITES.assign(latitude=[50, 151]), "site 'b' has the latitude 151"),
        (SITES.assign(unique_id="a"), "'a' is empty or repeated"),
        (SITES.drop(columns="unique_id"), "a column 'unique_id'"),
    ],
)
def test_wrong_sites_are_named(sites, cause):
    with pytest.raises(DataError, match=cause):
        read_weather(dataset(), sites)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_file_that_is_cut_short_is_named(form, tmp_path):
    dataset().to_netcdf(path := tmp_path / "cut.nc", format=form)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(DataError, match=r"Cannot read cut\.nc.*cut short"):
        read_weather(path, SITES)


def test_the_extra_is_named_if_it_is_not_installed(tmp_path, monkeypatch):
    dataset().to_netcdf(path := tmp_path / "run.nc")
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ConfigError, match=r"hybridtorch\[weather\]"):
        read_weather(path, SITES)


def test_a_large_grid_is_never_loaded(tmp_path):
    grid = dataset(4, range(12), np.linspace(40, 60, 200), np.linspace(-10, 10, 200))
    grid.to_netcdf(path := tmp_path / "large.nc")
    tracemalloc.start()
    frame = read_weather(path, SITES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < grid.nbytes / 5
    assert_right(frame, 96)
