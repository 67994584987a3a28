"""Formats that fix their columns and name none. The files are made up."""

import numpy as np
import pandas as pd
import pytest

from hybridtorch.data import read

HOURS = pd.date_range("2001-01-30", periods=96, freq="h")
ENDS = HOURS + pd.Timedelta("1h")
EPW = """LOCATION,Nowhere,-,DEU,IWEC Data,100000,52.5,13.4,1.0,49.0
DESIGN CONDITIONS,0
TYPICAL/EXTREME PERIODS,0
GROUND TEMPERATURES,1,.5,,,,1.1,2.2,3.3,4.4,5.5,6.6,7.7,8.8,9.9,8.8,7.7,6.6
HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0
COMMENTS 1,"Made up, for a test"
COMMENTS 2,
DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31"""


def epw(t, v, minute, fields=35):
    cells = [1984 + 7 * t.month, t.month, t.day, t.hour + 1, minute, "A7A7*0?9", -2.5, *[0] * 13]
    return ",".join(map(str, [*cells, 270, v, *[9] * 13][:fields]))


@pytest.mark.parametrize(("minute", "fields"), [(0, 35), (60, 35), (60, 32)])
def test_energyplus_weather(minute, fields, reads_back):
    def row(t, v, i):
        return epw(t, v, minute, fields)

    frame = reads_back(EPW, row, HOURS, "wind speed", day_one=2001, expected=ENDS)
    assert set(frame["Dry Bulb Temperature"]) == {-2.5}
    assert set(frame["Wind Direction"]) == {270}
    reads_back(EPW, row, HOURS, "column 22", day_one=2001, expected=ENDS)


def test_energyplus_weather_within_the_hour(log):
    starts = pd.date_range("2001-01-31", periods=192, freq="15min")
    path = log(EPW, lambda t, v, i: epw(t, 999 if i == 3 else 4.5, t.minute + 15), starts)
    frame = read(path, "Wind Speed", day_one=2001)
    assert frame["ds"].tolist() == list(starts + pd.Timedelta("15min"))
    assert np.flatnonzero(frame["y"].isna()).tolist() == [3]


def test_tmy2(reads_back):
    def row(t, v, i):
        time = f" {60 + 7 * t.month}{t:%m%d}{t.hour + 1:02}" + "0" * 8 + "0000?0" * 7 + "10A7" * 2
        return f"{time}-025A7-040A7081A71013A7270A7{10 * v:03.0f}A70161A777777A7" + "0" * 29

    header = " 12345 NOWHERE                XX  -6 N 41 47 W  87 45   190"
    frame = reads_back(header, row, HOURS, "Wind Speed", day_one=2001, expected=ENDS)
    assert set(frame["Dry Bulb Temperature"]) == {-2.5}


def test_isd_lite(reads_back, log):
    def row(t, v, i):
        cells = (-25, -40, 10132, 270, round(10 * v), 8, -9999, -9999)
        return f"{t:%Y %m %d %H}" + "".join(f"{cell:6}" for cell in cells)

    frame = reads_back("", row, HOURS.tz_localize("UTC"), "Wind Speed")
    assert set(frame["Sea Level Pressure"]) == {1013.2}
    assert frame["Precipitation in 1 h"].isna().all()
    assert read(log("", row, HOURS), "column 9")["y"].tolist() == list(range(5, 960, 10))


def test_surfrad(reads_back):
    header = " Nowhere\n   40.05  -88.37 213 m version 1"
    row = " {t:%Y %j %m %d %H %M} 1.500 120.5" + " 1.5 0" * 17 + " {v} 0 270.0 0 990.1 0"
    reads_back(header, row, pd.date_range("2021-03-01", None, 90, "min", tz="UTC"), "windspd")


@pytest.mark.parametrize("names", ["id,year,doy,hhmm,v", ["id", "year", "doy", "hhmm", "v"]])
def test_any_other_format_takes_names(names, reads_back):
    row = "101,{t:%Y,%j,%H%M},{v},12.6"
    assert "column 6" in reads_back("", row, HOURS, "v", column_names=names)
    reads_back("", row, HOURS, "column 5")


def test_uscrn(reads_back):
    row = "12345 {t:%Y%m%d %H%M} {t:%Y%m%d} 0000 3 -111.17 32.24" + " 1.5" * 13 + " {v} 0"
    reads_back("", row, pd.date_range("2021-03-01", None, 300, "5min", tz="UTC"), "WIND_1_5")


def test_a_date_that_is_given_twice(reads_back):
    reads_back("Nowhere", "{t:%Y %j %m %d %H} {v}", HOURS, "column 6")
