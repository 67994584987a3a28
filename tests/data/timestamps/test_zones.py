import pandas as pd
import pytest

from hybridtorch.data import read, read_with_report
from hybridtorch.errors import ConfigError, DataError

HOUR = pd.Timedelta("1h")


def stamps(step, count, start, zone=None):
    return pd.date_range(start, periods=count, freq=step, tz=zone)


@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
class TestClockChanges:
    def local(self, start, step="h"):
        return pd.date_range(start, pd.Timestamp(start) + 71 * HOUR, freq=step, tz="Europe/Berlin")

    @pytest.mark.parametrize(
        "row", ["{t:%d.%m.%Y %H:%M},{v}", "{t:%FT%T%z},{v}", "{t:%F %R %Z},{v}"]
    )
    def test_steps_stay_one_hour_and_the_zone_is_kept(self, start, row, reads_back):
        frame = reads_back("t,v", row, self.local(start), timezone="Europe/Berlin")
        assert str(frame["ds"].dt.tz) == "Europe/Berlin"
        assert set(frame["ds"].diff().dropna()) == {HOUR}

    def test_offsets_need_no_option(self, start, reads_back):
        reads_back("t,utc_offset,v", "{t:%F %R,%z},{v}", self.local(start))

    def test_newest_first(self, start, log):
        local = self.local(start, "10min")
        frame = read(log("t,v", "{t:%F %R},{v}", local[::-1]), timezone="Europe/Berlin")
        assert frame["ds"].tolist() == list(local)
        assert frame["y"].is_monotonic_decreasing

    @pytest.mark.parametrize(("name", "step", "lag"), [("period", "30min", 0), ("hour", "h", 1)])
    def test_periods_counted_from_midnight(self, start, name, step, lag, reads_back):
        local = self.local(start, step)

        def row(t, v, i):
            return f"{t:%F},{(t - t.normalize()) // pd.Timedelta(local.freq) + 1},{v}"

        expected = local + lag * HOUR
        reads_back(f"date,{name},v", row, local, expected=expected, timezone="Europe/Berlin")


def test_a_repeated_hour_without_a_zone_names_the_option(log):
    local = stamps("h", 60, "2021-10-30", "Europe/Berlin")
    with pytest.raises(DataError, match=r"clock change.*timezone="):
        read(log("t,v", "{t:%F %R},{v}", local))
    with pytest.raises(DataError, match=r"past 24 hours.*timezone="):
        read(
            log(
                "date,hour,v",
                lambda t, v, i: f"{t:%F},{(t - t.normalize()) // HOUR + 1},{v}",
                local,
            )
        )


def test_a_logger_on_standard_time_is_not_bent_to_a_zone(log):
    path = log("t,v", "{t},{v}", stamps("h", 60, "2021-03-27"))
    with pytest.raises(DataError, match=r"does not exist in Europe/Berlin.*UTC\+01:00"):
        read(path, timezone="Europe/Berlin")
    with pytest.raises(ConfigError, match="Did you mean 'Europe/Berlin'"):
        read(path, timezone="Europe/Berln")


def by_the_clock(t):
    """Return the number of an hour as a market has it that skips and repeats with the clock."""
    return t.hour + 1


def counting_on(t, step="1h"):
    return (t - t.normalize()) // pd.Timedelta(step) + 1


def ending(header, row, mark=""):
    return header, lambda t, v, i: row.format(t=t, v=v, h=by_the_clock(t), x=mark * t.fold), "h", 1


MARKETS = [
    ending("Hour Ending,v", "{t:%m/%d/%Y} {h:02}:00{x},{v}", " DST"),
    ending("Date (HE),v", "{t:%m/%d/%Y} {h:02}{x},{v}", "*"),
    ending("OperDay,HourEnding,v", "{t:%m/%d/%Y},{h:02}:00,{v}"),
    ending("Date,Hr_End,v", "{t:%F},{h:02}{x},{v}", "X"),
    ending("Date,HE,v", "{t:%F},{h},{v}"),
    ("OPR_DT,OPR_HR,v", lambda t, v, i: f"{t:%F},{25 if t.fold else t.hour + 1},{v}", "h", 1),
    ("Data,Ora,v", lambda t, v, i: f"{t:%Y%m%d},{counting_on(t)},{v}", "h", 1),
    ("Date,Time,v", lambda t, v, i: f"{t:%F},{counting_on(t):02}:00,{v}", "h", 1),
    ("Trading_date,TP,v", lambda t, v, i: f"{t:%F},{counting_on(t, '30min')},{v}", "30min", 0),
    (
        "SETT_DATE,SETT_PERIOD,v",
        lambda t, v, i: f"{t:%F}T00:00:00Z,{counting_on(t, '30min')},{v}",
        "30min",
        0,
    ),
    ("Hour_End,v", lambda t, v, i: f"{t.tz_localize(None) + HOUR},{v}", "h", 1),
    ("Date,ISP,v", lambda t, v, i: f"{t:%F},{counting_on(t, '15min')},{v}", "15min", 0),
    (
        "Delivery Date,Delivery Hour,Delivery Interval,v",
        lambda t, v, i: f"{t:%F},{by_the_clock(t)},{t.minute // 15 + 1},{v}",
        "15min",
        0,
    ),
]


@pytest.mark.parametrize(("header", "row", "step", "lag"), MARKETS)
@pytest.mark.parametrize(
    ("zone", "spring", "autumn"),
    [
        ("America/Chicago", "2023-03-11", "2023-11-04"),
        ("Europe/London", "2023-03-25", "2023-10-28"),
    ],
)
def test_markets_across_both_clock_changes(header, row, step, lag, zone, spring, autumn, log):
    def around(day):
        end = pd.Timestamp(day) + 72 * HOUR
        return pd.date_range(day, end, freq=step, tz=zone, inclusive="left")

    for starts in (around(spring), around(autumn), around(spring).append(around(autumn))):
        path = log(header, row, starts)
        frame = read(path, timezone=zone, dayfirst=False).dropna()
        assert frame["ds"].astype("int64").tolist() == list(
            (starts + lag * HOUR).as_unit("us").asi8
        )
        assert frame["y"].is_monotonic_increasing
        with pytest.raises(DataError, match=rf"clock change.*timezone='{zone.split('/')[0]}"):
            read(path, dayfirst=False)


def test_a_missing_hour_on_another_day_is_a_gap(log):
    hours = stamps("h", 72, "2023-03-04").delete(26)
    frame = read(log("date,hour,v", lambda t, v, i: f"{t:%F},{t.hour + 1},{v}", hours))
    assert frame["y"].isna().tolist() == [k == 26 for k in range(72)]


def test_plain_local_stamps_are_kept_and_the_absent_hour_is_explained(log):
    path = log("t,v", "{t:%F %R},{v}", stamps("h", 60, "2021-03-27", "Europe/Berlin"))
    assert "absent on 2021-03-28 may be a clock change" in read_with_report(path)[1].short()
