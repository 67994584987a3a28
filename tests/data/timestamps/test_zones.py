import pandas as pd
import pytest

from hybridtorch.data import read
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
