import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

from hybridtorch import read_weather
from hybridtorch.data import convert_units, read_sites
from hybridtorch.errors import DataError, HybridTorchWarning
from tests.support.grids import HOUR, SITES, dataset, expected

HOURS = pd.date_range("2024-03-29", periods=96, freq="h")
UTC = HOURS.tz_localize("UTC")
COUNT = np.arange(96.0)


@pytest.fixture(params=["csv", "json"])
def open_meteo(request, file):
    """Return a function that writes hourly columns in km/h, and a daily table, for some places."""

    def write(columns, places=((50.25, -0.4),), offset=0, name="weather"):
        tables = {
            "hourly": {"time": list(HOURS.strftime("%Y-%m-%dT%H:%M"))} | columns,
            "daily": {"time": list(HOURS[::24].strftime("%F")), "gust_max": [1.5, 2, 3, 4]},
        }
        facts = [
            {"latitude": lat, "longitude": lon, "elevation": 38.0, "utc_offset_seconds": offset}
            | {"timezone": "Europe/Berlin" if offset else "GMT", "timezone_abbreviation": "GMT"}
            for lat, lon in places
        ]
        frames = [
            {
                k: pd.DataFrame(x).set_index("time").add(1000 * at).reset_index()
                for k, x in tables.items()
            }
            for at in range(len(places))
        ]
        if request.param == "json":
            units = {f"{k}_units": dict.fromkeys(x, "km/h") for k, x in tables.items()}
            content = [
                own | units | {k: x.to_dict("list") for k, x in frame.items()}
                for own, frame in zip(facts, frames, strict=True)
            ]
            return file(json.dumps(content if len(places) > 1 else content[0]), name)
        blocks = [pd.DataFrame(facts)]
        for title in tables:
            block = pd.concat([x[title] for x in frames], keys=range(len(places))).droplevel(1)
            blocks.append(block.rename(columns=lambda x: x if x == "time" else f"{x} (km/h)"))
        texts = [x.to_csv(index=len(places) > 1, index_label="location_id") for x in blocks]
        return file("\n".join(texts), name)

    return write


def test_open_meteo_keeps_its_own_offset_across_a_change_of_the_clocks(open_meteo):
    path = open_meteo({"wind_speed_100m": COUNT}, offset=3600)
    frame = read_weather(path, sheet="hourly", timezone="Australia/Brisbane")
    assert frame["ds"].tolist() == list(UTC - HOUR)
    assert frame["wind_speed_100m"].tolist() == list(COUNT)
    assert frame.attrs["units"] == {"wind_speed_100m": "km/h"}


def test_the_choice_of_a_table_is_said(open_meteo):
    path = open_meteo({"wind": COUNT})
    with pytest.warns(HybridTorchWarning, match=r"'hourly' was read.*sheet='daily'"):
        assert len(read_weather(path)) == 96
    for choice in ({"sheet": "daily"}, {"variables": "gust_max"}):
        assert read_weather(path, **choice)["gust_max"].tolist() == [1.5, 2, 3, 4]


def test_previous_days_are_never_known_too_early(open_meteo):
    columns = {"wind": 0 * COUNT} | {f"wind_previous_day{k}": k + COUNT / 100 for k in (1, 2)}
    frame = read_weather(open_meteo(columns), sheet="hourly")
    assert list(frame) == ["issued", "ds", "wind"]
    leads, days = (frame["ds"] - frame["issued"]) / HOUR, frame["wind"] // 1
    assert (days == np.ceil(leads / 24)).all() and (days > 0).sum() == 2 * 96
    run = frame[frame["issued"] == UTC[24]]
    assert run["ds"].tolist() == list(UTC[24:73])
    np.testing.assert_allclose(run["wind"][1:] % 1, COUNT[25:73] / 100)


def test_models_and_members_in_the_names_of_columns(open_meteo):
    names = ["wind_gfs_seamless", "wind_icon_eu", "wind_member01_icon_eu"]
    frame = read_weather(
        open_meteo({x: k + 0 * COUNT for k, x in enumerate(names)}), sheet="hourly"
    )
    found = frame[["provider", "member", "wind"]].drop_duplicates().to_numpy().tolist()
    assert found == [["gfs_seamless", pd.NA, 0], ["icon_eu", 0, 1], ["icon_eu", 1, 2]]


def test_each_site_takes_its_nearest_place(open_meteo, tmp_path):
    path = open_meteo({"wind": COUNT}, [(51.875, 0.75), (50.25, -0.375)])
    firsts = read_weather(path, SITES, sheet="hourly").groupby("unique_id")["wind"].first()
    assert firsts.to_dict() == {"a": 1000, "b": 0}
    assert read_weather(path, sheet="hourly")["unique_id"].unique().tolist() == ["0", "1"]
    with pytest.raises(DataError, match=r"Site 'b'.* is 125 km from the nearest point of weather"):
        read_weather(
            path, SITES.assign(latitude=[50.25, 53], longitude=[-0.4, 0.75]), sheet="hourly"
        )
    open_meteo({"wind": COUNT + 1}, [(50.25, -0.375)], name="site_a")
    open_meteo({"wind": COUNT + 2}, [(51.875, 0.75)], name="site_b")
    for source, sites in (("site_*", SITES), ("site_{unique_id}", None)):
        frame = read_weather(tmp_path / source, sites, sheet="hourly")
        assert frame.groupby("unique_id")["wind"].first().to_dict() == {"a": 1, "b": 2}


def test_one_forecast_of_open_meteo_is_a_run_once_its_time_is_given(open_meteo):
    frame = read_weather(open_meteo({"wind": COUNT}), sheet="hourly", issued="2024-03-29 06:00")
    assert set(frame["issued"]) == {UTC[6]} and frame["ds"].tolist() == list(UTC)


def test_json_that_is_cut_short_is_named(file):
    with pytest.raises(DataError, match=r"cut\.json .* damaged or cut short"):
        read_weather(file('{"latitude":1,"utc_offset_seconds":0,"hourly":{"time":["2', "cut.json"))


@pytest.mark.parametrize(
    ("header", "ahead"),
    [
        ("# Time zone: GMT\ntime,wind", 0),
        ("All times are UTC+02:00\ntime,wind", 2),
        ("site,timezone\nNorth,Asia/Tokyo\n\ntime,wind", 9),
        ("utc_offset_seconds,timezone\n3600,Europe/Berlin\n\ndate,wind", 1),
        ("time,wind\nUTC,m/s", 0),
        ("time (UTC),wind", 0),
        ("Exported 2024-04-02 12:00 UTC\ntime,wind", 10),
        ("time,wind", 10),
    ],
)
def test_a_zone_that_the_file_states_wins(header, ahead, log):
    frame = read_weather(log(header, "{t},{v}", HOURS), timezone="Australia/Brisbane")
    assert frame["ds"].tolist() == list(UTC - ahead * HOUR)


def test_each_file_has_its_own_units_and_zone(file, tmp_path):
    file("time,wind,t\nUTC,m/s,degC\n2024-01-01 00:00,1,10\n2024-01-01 01:00,2,20", "a.csv")
    file(
        "time (UTC+1),wind [km/h],t (K)\n2024-01-01 03:00,36,273.15\n2024-01-01 04:00,72,274.15",
        "b.csv",
    )
    frame = read_weather(tmp_path / "*.csv")
    assert frame["ds"].tolist() == list(pd.date_range("2024-01-01", periods=4, freq="h", tz="UTC"))
    np.testing.assert_allclose(frame[["wind", "t"]].T, [[1, 2, 10, 20], [10, 20, 0, 1]], atol=1e-9)
    file("time,wind (kW)\n2024-01-01 05:00,1\n2024-01-01 06:00,2", "c.csv")
    with pytest.raises(DataError, match=r"b\.csv states its zone, and c\.csv does not"):
        read_weather(tmp_path / "*.csv")
    with pytest.raises(DataError, match=r"In c\.csv, 'wind' is in kW, which does not convert"):
        read_weather(tmp_path / "*.csv", timezone="UTC")


def test_a_table_of_providers_members_and_sites(tmp_path):
    keys = [["gfs", "icon"], [0, 1], ["a", "b"], UTC[[0, 12]], [1, 2, 3]]
    rows = pd.MultiIndex.from_product(keys, names=["model", "number", "farm", "init", "lead"])
    table = pd.DataFrame({"wind": np.arange(48.0)}, rows).reset_index()
    table[::-1].to_csv(tmp_path / "runs.csv", index=False)
    for source in (tmp_path / "runs.csv", table, pl.from_pandas(table)):
        frame = read_weather(source)
        assert list(frame) == ["provider", "member", "unique_id", "issued", "ds", "wind"]
        assert (
            frame.drop(columns="ds").to_numpy().tolist()
            == table.drop(columns="lead").to_numpy().tolist()
        )


def test_columns_that_are_only_named_like_providers_or_members_stay_what_they_are(log):
    counts = log("time,number,model", lambda t, v, i: f"{t},{i % 2},{'xy'[i > 9]}", HOURS)
    assert list(read_weather(counts)) == ["ds", "number", "model"]
    makes = log("site,model,time,wind", "a,V90,{t},{v}\nb,E82,{t},{v}", HOURS)
    assert list(read_weather(makes)) == ["unique_id", "ds", "model", "wind"]


def test_a_grid_that_is_written_as_rows_is_interpolated(tmp_path):
    dataset().to_dataframe().rename_axis(index={"time": "issued"}).to_csv(path := tmp_path / "grid")
    frame = read_weather(path, SITES, timezone="UTC")
    assert len(frame) == 12
    np.testing.assert_allclose(frame["u100"], expected(frame))
    with pytest.raises(DataError, match=r"holds several places.*pass sites"):
        read_weather(path)


def test_sums_in_a_table_become_rates_on_request(file):
    rows = [f"2024-03-0{day},{lead},{3600 * lead**2}" for day in (1, 2) for lead in (1, 2, 4)]
    path = file("\n".join(["issued,lead,ssrd (J/m2)", *rows]))
    assert read_weather(path)["ssrd"].max() == 3600 * 16
    assert read_weather(path, accumulated="ssrd")["ssrd"].tolist() == pytest.approx([1, 3, 6] * 2)


@pytest.mark.parametrize(
    ("value", "unit", "wanted", "result"),
    [
        (36, "km/h", "m s-1", 10),
        (1, "knots", "km/h", 1.852),
        (212, "°F", "degC", 100),
        (300, "K", "°C", 26.85),
        (1013, "mb", "Pa", 101_300),
        (0.5, "(0 - 1)", "percent", 50),
        (1, "kg m**-2 s**-1", "mm/h", 3600),
        (3, "m2 s-2", "m**2 s**-2", 3),
    ],
)
def test_conversions(value, unit, wanted, result):
    frame = pd.DataFrame({"x": [value], "free": [1]})
    frame.attrs["units"] = {"x": unit}
    converted = convert_units(frame, {"x": wanted, "free": "K", "absent": "K"})
    assert converted.iloc[0].tolist() == pytest.approx([result, 1])
    assert converted.attrs["units"] == {"x": wanted}
    assert frame["x"][0] == value and frame.attrs["units"] == {"x": unit}
    with pytest.raises(DataError, match=r"'x' is in .*, which does not convert to the MW"):
        convert_units(frame, {"x": "MW"})


@pytest.mark.parametrize(
    "text",
    [
        "unique_id,latitude,longitude,height,type\n07,50.25,-0.4,99,V90\n",
        "Site;Lat;Lon (°);height;type\r\n07;50,25;-0,4;99;V90\r\nb;51;1;80;E82\r\n",
    ],
)
def test_a_file_of_sites(text, file):
    assert read_sites(file(text)).iloc[0].to_dict() == {
        "unique_id": "07",
        "latitude": 50.25,
        "longitude": -0.4,
        "height": 99,
        "type": "V90",
    }


def test_no_site_is_skipped_as_a_note(file):
    sites = read_sites(file("Our farms\n\nname,built,make\na,,Vestas\nb,2020-01-01,Enercon\nc,,\n"))
    assert sites["unique_id"].tolist() == ["a", "b", "c"]
    with pytest.raises(DataError, match="site 'a' has the latitude"):
        read_sites(file("name,lat,lon\na,about 50,1\nb,51,1\nc,52,1\n"))
