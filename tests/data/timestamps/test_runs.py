import pandas as pd
import pytest

from hybridtorch.data import read_future
from hybridtorch.errors import DataError

HOUR = pd.Timedelta("1h")


def runs(start="2021-03-13", zone=None, leads=range(1, 19)):
    issues = pd.date_range(start, periods=3, freq="12h", tz="UTC" if zone else None)
    rows = [(i, i + h * HOUR, k + h / 100) for k, i in enumerate(issues) for h in leads]
    frame = pd.DataFrame(rows, columns=["issued", "ds", "u"])
    for name in ("issued", "ds") if zone else ():
        frame[name] = frame[name].dt.tz_convert(zone)
    return frame


@pytest.fixture
def written(file):
    def write(header, row, frame):
        lines = [
            row.format(i=i, t=t, u=u, h=(t - i) // HOUR, m=(t - i) // HOUR * 60, d=t - i)
            for i, t, u in frame.itertuples(index=False)
        ]
        return file("\n".join([header, *lines]))

    return write


def assert_same(frame, expected):
    assert frame.to_dict("list") == expected.to_dict("list")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("issued,ds,u", "{i},{t},{u}"),
        ("Model X\nZeit;Lauf;u", "{t:%d.%m.%Y %H:%M};{i:%d.%m.%Y %H:%M};{u}"),
        ("time,step,valid_time,u", "{i},{d},{t},{u}"),
        ("fetched,for,u", "{i},{t},{u}"),
        ("date,hors,u", "{i:%Y%m%d%H},{h},{u}"),
        ("ref_datetime,valid_time,u", "{i},{h},{u}"),
        ("init,Lead time (min),u", "{i},{m},{u}"),
        ("init,lead,u", "{i},PT{h}H,{u}"),
        ("date,cycle,fxx,u", "{i:%Y%m%d,%H},f{h:03},{u}"),
        ("date,hour,lead,u", "{i:%F,%H},{h},{u}"),
        ("time,lead,u", "{t},{h},{u}"),
        ("issue_date,issue_hour,date,hour,u", "{i:%F,%H},{t:%F,%H},{u}"),
    ],
)
def test_usual_forms_of_runs(header, row, written):
    assert_same(read_future(written(header, row, runs()[::-1])), runs())


def test_runs_of_several_sites_keep_their_own_uneven_times(written):
    expected = runs(leads=[1, 2, 3, 6, 12, 24])
    frame = read_future(written("farm,run,time,u", "2,{i},{t},0\n1,{i},{t},{u}", expected))
    assert frame["unique_id"].tolist() == ["1"] * 18 + ["2"] * 18
    assert_same(frame[:18].drop(columns="unique_id"), expected)


@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
@pytest.mark.parametrize(
    ("header", "row"),
    [("run,time,u", "{i:%F %R},{t:%F %R},{u}"), ("run,lead,u", "{i:%F %R},{h},{u}")],
)
def test_runs_in_local_time(start, header, row, written):
    expected = runs(start, "Europe/Berlin", range(1, 37))
    assert_same(read_future(written(header, row, expected), timezone="Europe/Berlin"), expected)


def test_a_zone_on_one_column_alone_is_asked_about(written):
    path = written("run,time,u", "{i:%FT%RZ},{t:%F %R},{u}", runs())
    with pytest.raises(DataError, match="timezone='UTC'"):
        read_future(path)
    assert_same(read_future(path, timezone="UTC"), runs(zone="UTC"))


def test_repeats_within_a_run_are_named(written):
    path = written("run,time,u", "{i},{t},{u}", pd.concat([runs(), runs()[:1].assign(u=9)]))
    with pytest.raises(DataError, match=r"issued 2021-03-13.*0.01 and 9.*duplicates="):
        read_future(path)
    assert_same(read_future(path, duplicates="first"), runs())


def test_a_lone_time_that_may_be_either_end_is_asked_about(written):
    path = written("time,lead,u", "{i},{h},{u}", runs(leads=[24]))
    with pytest.raises(DataError, match=r"issued='time'.*time='time'"):
        read_future(path)
    assert_same(read_future(path, issued="time"), runs(leads=[24]))
    assert read_future(path, time="time")["ds"].tolist() == runs(leads=[24])["issued"].tolist()


def test_resampling_stays_within_a_run(written):
    path = written("run,time,u", "{i},{t},{u}", runs(leads=range(24)))
    means = [k + lead for k in range(3) for lead in (0.055, 0.175)]
    assert read_future(path, resample="12h")["u"].tolist() == pytest.approx(means)
    assert_same(read_future(path, resample="10min"), runs(leads=range(24)))


@pytest.mark.parametrize(
    ("header", "row"), [("time,u", "{t},{u}"), ("date,time,u", "{t:%F},{t},{u}")]
)
def test_a_file_without_issues_is_plain(header, row, written):
    frame = read_future(written(header, row, runs()[:18]))
    assert "issued" not in frame
    assert_same(frame[["ds", "u"]], runs()[:18][["ds", "u"]])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("issued,ds,u", "{i},{t},{u}"),
        ("valid,init,u", "{t},{i},{u}"),
        ("u,run_time,forecast_time", "{u},{i},{t}"),
        ("init,lead,u", "{i},{h},{u}"),
        ("init,valid,lead,u", "{i},{t},{h},{u}"),
        ("issued,target,u", "{text},{t},{u}"),
    ],
)
def test_times_of_runs_as_spreadsheet_serials(header, row, file):
    def serial(stamp):
        return f"{(stamp - pd.Timestamp('1899-12-30')) / pd.Timedelta('1D'):.5f}"

    lines = [
        row.format(i=serial(i), t=serial(t), u=u, h=(t - i) // HOUR, text=i)
        for i, t, u in runs().itertuples(index=False)
    ]
    assert_same(read_future(file("\n".join([header, *lines]))), runs())


def test_a_meter_of_running_hours_is_no_time_of_issue(log):
    hours = pd.date_range("2021-03-01", periods=30, freq="h")
    frame = read_future(log("time,run_time,u", lambda t, v, i: f"{t},{30_000 + i},{v}", hours))
    assert list(frame) == ["ds", "run_time", "u"]


@pytest.mark.parametrize(
    ("column", "named"),
    [("ds", "row for 2023-03-13 06:00, 730 days later"), ("issued", "issued at 2023-03-13 has")],
)
def test_a_row_that_is_dated_two_years_late_is_named(column, named, written):
    frame = runs()
    frame.loc[5, column] += pd.DateOffset(years=2)
    with pytest.raises(DataError, match=named):
        read_future(written("issued,ds,u", "{i},{t},{u}", frame))
    assert len(read_future(written("issued,ds,u", "{i},{t},{u}", frame.drop(5)))) == 53
