"""Text formats that fix their columns and do not name them."""

import re
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from hybridtorch.data.names import fold
from hybridtorch.data.notes import Notes
from hybridtorch.data.options import Options


class _Format(NamedTuple):
    """A format's title, the pattern of its first lines, and its fields.

    What the pattern matches is not data. A field is `name`; in a format of fixed widths it is
    `name:width`, or `name:width:decimals` if its point is left out. A field without a name is
    dropped. `time` names the time columns, if there is a choice.
    """

    title: str
    start: bytes
    fields: str
    time: tuple[str, ...] | None = None


def _flagged(fields: str, flag: str) -> str:
    return ",".join(f"{field},{flag.format(field)}" for field in fields.split(","))


_FORMATS = (
    _Format(
        "EnergyPlus weather",
        rb'(?i)(?:.*\n){0,5}?"?LOCATION\b(?:.*\n){1,20}?"?DATA PERIODS\b.*\n',
        "Year,Month,Day,Hour,Minute,Data Source and Uncertainty Flags,Dry Bulb Temperature,"
        "Dew Point Temperature,Relative Humidity,Atmospheric Station Pressure,"
        "Extraterrestrial Horizontal Radiation,Extraterrestrial Direct Normal Radiation,"
        "Horizontal Infrared Radiation Intensity,Global Horizontal Radiation,"
        "Direct Normal Radiation,Diffuse Horizontal Radiation,Global Horizontal Illuminance,"
        "Direct Normal Illuminance,Diffuse Horizontal Illuminance,Zenith Luminance,Wind Direction,"
        "Wind Speed,Total Sky Cover,Opaque Sky Cover,Visibility,Ceiling Height,"
        "Present Weather Observation,Present Weather Codes,Precipitable Water,"
        "Aerosol Optical Depth,Snow Depth,Days Since Last Snowfall,Albedo,"
        "Liquid Precipitation Depth,Liquid Precipitation Quantity",
    ),
    _Format(
        "TMY2",
        rb" ?\d{5} .* [NS] .* [EW] .*\n(?= ?\d{20}[A-Z?]\d{5}[A-Z?])",
        "Year:2,Month:2,Day:2,Hour:2,Extraterrestrial Horizontal Radiation:4,"
        "Extraterrestrial Direct Normal Radiation:4,"
        + _flagged(
            "Global Horizontal Radiation:4,Direct Normal Radiation:4,"
            "Diffuse Horizontal Radiation:4,Global Horizontal Illuminance:4:-2,"
            "Direct Normal Illuminance:4:-2,Diffuse Horizontal Illuminance:4:-2,"
            "Zenith Luminance:4:-1,Total Sky Cover:2,Opaque Sky Cover:2,Dry Bulb Temperature:4:1,"
            "Dew Point Temperature:4:1,Relative Humidity:3,Atmospheric Pressure:4,"
            "Wind Direction:3,Wind Speed:3:1,Visibility:4:1,Ceiling Height:5",
            ":2",
        )
        + ",:10,"
        + _flagged(
            "Precipitable Water:3,Aerosol Optical Depth:3:3,Snow Depth:3,"
            "Days Since Last Snowfall:2",
            ":2",
        ),
    ),
    _Format(
        "NOAA ISD-Lite",
        rb"(?=\d{4}(?: [ \d]\d){3}(?: [- \d]{4}\d){8}\n)",
        "Year:4,Month:3,Day:3,Hour (UTC):3,Air Temperature:6:1,Dew Point Temperature:6:1,"
        "Sea Level Pressure:6:1,Wind Direction:6,Wind Speed:6:1,Sky Condition:6,"
        "Precipitation in 1 h:6:1,Precipitation in 6 h:6:1",
    ),
    _Format(
        "NOAA USCRN, every 5 minutes",
        rb"(?=\d{5}(?: \d{8} \d{4}){2}(?: +\S+){18} *\n)",
        "WBANNO,UTC_DATE,UTC_TIME,LST_DATE,LST_TIME,CRX_VN,LONGITUDE,LATITUDE,AIR_TEMPERATURE,"
        "PRECIPITATION,SOLAR_RADIATION,SR_FLAG,SURFACE_TEMPERATURE,ST_TYPE,ST_FLAG,"
        "RELATIVE_HUMIDITY,RH_FLAG,SOIL_MOISTURE_5,SOIL_TEMPERATURE_5,WETNESS,WET_FLAG,WIND_1_5,"
        "WIND_FLAG",
        ("UTC_DATE", "UTC_TIME"),
    ),
    _Format(
        "NOAA SURFRAD",
        rb".*\n *[-\d.]+ +[-\d.]+ +\d+ m version \d+ *\n(?= *\d{4}(?: +\S+){47} *\n)",
        "year,jday,month,day,hour (UTC),minute,decimal hour,zen,"
        + _flagged(
            "dw_solar,uw_solar,direct_n,diffuse,dw_ir,dw_casetemp,dw_dometemp,uw_ir,uw_casetemp,"
            "uw_dometemp,uvb,par,netsolar,netir,totalnet,temp,rh,windspd,winddir,pressure",
            "{}_flag",
        ),
    ),
)


def with_names(data: bytes, options: Options, notes: Notes) -> tuple[bytes, Options]:
    """Return a file of a known format as plain rows, and options that name their columns.

    A caller who names the header or the columns gets the file as it stands, and one who asks
    for a column by its number gets numbered columns.
    """
    is_by_number = any(re.fullmatch(r"column\d+", fold(name)) for name in options.expected)
    if options.header is not None or options.column_names:
        return data, options
    for known in _FORMATS:
        if start := re.match(known.start, data[:100_000]):
            notes.fact("Format", f"{known.title}, which names its columns by their order")
            fields = [field.split(":") for field in known.fields.split(",")]
            rows = data[start.end() :]
            if len(fields[0]) > 1 and not is_by_number:
                rows = _cut(rows.decode(), fields).encode()
            width = len(re.split(rb" *[,;\t] *| +", rows.lstrip().partition(b"\n")[0]))
            names = tuple(field[0] for field in fields if field[0])[:width]
            blanks = b"\n" * start[0].count(b"\n")  # so that lines keep their numbers
            if not is_by_number:
                time = known.time if options.time is None else options.time
                options = replace(options, column_names=names, time=time)
            return blanks + rows, replace(options, header=0)
    return data, options


def _cut(text: str, fields: list[list[str]]) -> str:
    """Put commas between fields of fixed widths, and give the numbers their scale."""
    lines = pd.Series(text.split("\n")).str.lstrip()
    columns, start = [], 0
    for name, width, *decimals in fields:
        cells = lines.str.slice(start, start := start + int(width)).str.strip()
        if decimals:
            is_missing = cells.isin(["", "-9999", "9" * int(width)])
            cells = (cells + f"e{-int(decimals[0])}").mask(is_missing, "")
        columns += [cells] if name else []
    return "\n".join(columns[0].str.cat(columns[1:], sep=","))
