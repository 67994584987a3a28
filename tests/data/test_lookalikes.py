"""Files in the manner of loggers and portals, with made-up values. None needs an option."""

# ruff: noqa: E501

import numpy as np
import pandas as pd
import pytest

from hybridtorch.data import read_with_report

NAN = np.nan
# name: (text, target, first stamp, step, values)
FILES = {
    "campbell": (
        '"TOA5","MAST","CR1000"\r\n"TIMESTAMP","RECORD","WS_Avg"\r\n"TS","RN","meters/second"\r\n'
        '"","","Avg"\r\n"2022-03-01 23:50:00",7,5.1\r\n"2022-03-01 24:00:00",8,"NAN"\r\n'
        '"2022-03-02 00:10:00",9,5.3\r\n',
        None, "2022-03-01 23:50", "10 minutes", [5.1, NAN, 5.3],
    ),
    "campbell array": (
        "Year,Day,Hour_Minute,WS\n2004,60,2350,3.1\n2004,60,2400,3.2\n2004,61,10,-6999\n",
        None, "2004-02-29 23:50", "10 minutes", [3.1, 3.2, NAN],
    ),
    "dwd": (
        "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\r\n   44;2021031122;  3;   7.1; 240;eor\r\n"
        "   44;2021031123;  3;-999;  99;eor\r\n   44;2021031200;  3;   6.8; 250;eor\r\n\x1a",
        "f", "2021-03-11 22:00", "1 hour", [7.1, NAN, 6.8],
    ),
    "dwd solar": (
        "STATIONS_ID;MESS_DATUM;FG\n44;2021031122:00;1.5\n44;2021031123:00;2.5\n",
        None, "2021-03-11 22:00", "1 hour", [1.5, 2.5],
    ),
    "entsoe": (
        '"Area","MTU","Solar  - Actual [MW]","Wind  - Actual [MW]"\n'
        '"BZN|X","27.10.2019 01:00 - 27.10.2019 02:00 (CET/CEST)","n/e","190"\n'
        '"BZN|X","27.10.2019 02:00 - 27.10.2019 03:00 (CET/CEST)","n/e","191"\n'
        '"BZN|X","27.10.2019 02:00 - 27.10.2019 03:00 (CET/CEST)","n/e","192"\n'
        '"BZN|X","27.10.2019 03:00 - 27.10.2019 04:00 (CET/CEST)","n/e","-"\n',
        None, "2019-10-27 01:00+02:00", "1 hour", [190, 191, 192, NAN],
    ),
    "entsoe in spring": (
        '"MTU (CET/CEST)","Price"\n"31.03.2019 01:00 - 31.03.2019 02:00","33.95"\n'
        '"31.03.2019 02:00 - 31.03.2019 03:00",""\n"31.03.2019 03:00 - 31.03.2019 04:00","31.95"\n',
        None, "2019-03-31 01:00+01:00", "1 hour", [33.95, 31.95],
    ),
    "entsoe with labels at the change": (
        '"MTU (CET/CEST)","Load"\n"27/10/2024 01:00:00 - 27/10/2024 02:00:00 (CEST)","1"\n'
        '"27/10/2024 02:00:00 (CEST) - 27/10/2024 02:00:00 (CET)","2"\n'
        '"27/10/2024 02:00:00 (CET) - 27/10/2024 03:00:00","3"\n'
        '"27/10/2024 03:00:00 - 27/10/2024 04:00:00","4"\n',
        None, "2024-10-27 01:00+02:00", "1 hour", [1, 2, 3, 4],
    ),
    "ndbc": (
        "#YY  MM DD hh mm WDIR WSPD GST\n#yr  mo dy hr mn degT m/s  m/s\n"
        "2019 08 01 00 20  99  1.6 99.0\n2019 08 01 00 10 222   MM 99.0\n"
        "2019 08 01 00 00 227 99.0 99.0\n",
        "WSPD", "2019-08-01", "10 minutes", [NAN, NAN, 1.6],
    ),
    "ndbc before 1999": (
        "YY MM DD hh WD   WSPD\n96 01 01 00 270  5.5\n96 01 01 01 999  6.5\n",
        "WSPD", "1996-01-01", "1 hour", [5.5, 6.5],
    ),
    "midc": (
        "DATE (MM/DD/YYYY),MST,Speed @ 80m [m/s]\n10/04/2018,00:00,5.171\n10/04/2018,00:01,-99999\n",
        None, "2018-10-04", "1 minute", [5.171, NAN],
    ),
    "windographer": (
        "Created 10-05-2019 14:36 by Windographer\r\n\r\nElevation = 0 m\r\n\r\n"
        "Date/Time\tSpd80mN\tDir78mS\r\n2016-01-09 15:30\t8.37\t114\r\n2016-01-09 15:40\t9999\t\r\n"
        "2016-01-09 16:00\t8.25\t115\r\n",
        "Spd80mN", "2016-01-09 15:30", "10 minutes", [8.37, NAN, NAN, 8.25],
    ),
    "nrg": (
        "SymphoniePRO Desktop\nExport Parameters\nSite Number:\t000123\n"
        "Start Date:\t2020-01-01 00:00:00\n\nSensor History\n"
        + "Channel:\t1\nEffective Date:\t2019-12-01 10:00:00\nHeight:\t80.00\n\n" * 30
        + "Data\nTimestamp\tCh1_Anem_80.00m_N_Avg_m/s\tCh1_Anem_80.00m_N_SD_m/s\n"
        "2020-01-01 00:00:00\t7.123456\t0.5\n2020-01-01 00:10:00\t7.5\t0.6\n",
        "Ch1_Anem_80.00m_N_Avg_m/s", "2020-01-01", "10 minutes", [7.123456, 7.5],
    ),
    "knmi": (
        "BRON: een instituut\n\nYYYYMMDD  = datum (YYYY=jaar,MM=maand,DD=dag)\n"
        "DD        = richting (360=noord, 90=oost, 180=zuid, 270=west, 0=stil)\n\n"
        "# STN,YYYYMMDD,   HH,   DD,   FH,  T10\n\n  260,20200101,   23,  240,   30,     \n"
        "  260,20200101,   24,  990,   40,   12\n  260,20200102,    1,   20,     ,     \n",
        "FH", "2020-01-01 23:00", "1 hour", [30, 40, NAN],
    ),
    "met eireann": (
        "Station Name: SOMEWHERE\nLatitude:53.428  ,Longitude: -6.241\n\n"
        "date:  -  Date and Time (utc)\nwdsp:  -  Mean Wind Speed (kt)\n\ndate,ind,rain,ind,wdsp\n"
        "01-jan-1990 00:00,0,0.3,2,11\n01-jan-1990 01:00,0,0.2,2, \n01-jan-1990 02:00,0,0.0,2,9\n",
        "wdsp", "1990-01-01", "1 hour", [11, NAN, 9],
    ),
    "smhi": (
        "\ufeffStationsnamn;Stationsnummer;Mäthöjd\nEn ort;12345;10.0\n\n"
        "Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd;Latitud;Longitud\n"
        "1995-08-01 00:00:00;2010-01-01 00:00:00;3.0;57.7;11.9\n"
        "2010-01-01 00:00:00;2024-01-01 00:00:00;3.1;57.7;11.9\n\n"
        "Datum;Tid (UTC);Vindhastighet;Kvalitet;;Tidsutsnitt:\n"
        "1995-08-01;00:00:00;2.1;G;;Kontrollerade data\n"
        "1995-08-01;01:00:00;2.2;G;;Tidsperiod (fr.o.m.) = 1995-08-01 00:00:00 (UTC)\n"
        "1995-08-01;02:00:00;2.3;Y\n1995-08-01;03:00:00;2.4;G\n1995-08-01;04:00:00;2.5;G\n",
        None, "1995-08-01 00:00Z", "1 hour", [2.1, 2.2, 2.3, 2.4, 2.5],
    ),
    "meteoswiss": (
        "station_abbr;reference_timestamp;tre200s0;fkl010z0\nABC;01.02.2025 00:00;1.5;3.2\n"
        "ABC;01.02.2025 00:10;1.4;\nABC;01.02.2025 00:20;1.3;3.4\n",
        "fkl010z0", "2025-02-01", "10 minutes", [3.2, NAN, 3.4],
    ),
    "meteoswiss order": (
        "\n\nstn time fkl010z0\nABC 202001010000 3.2\nABC 202001010010 -\n\n"
        "stn time fkl010z0\nABC 202001010020 3.4\n",
        None, "2020-01-01", "10 minutes", [3.2, NAN, 3.4],
    ),
    "environment canada": (
        '\ufeff"Longitude (x)","Station Name","Climate ID","Date/Time (LST)","Year","Month","Day",'
        '"Time (LST)","Wind Spd (km/h)","Wind Spd Flag","Weather"\n'
        '"-79.6","A TOWN","615","2021-01-01 00:00","2021","01","01","00:00","12","","Rain,Fog"\n'
        '"-79.6","A TOWN","615","2021-01-01 01:00","2021","01","01","01:00","","M","NA"\n'
        '"-79.6","A TOWN","615","2021-01-01 02:00","2021","01","01","02:00"\n',
        "Wind Spd", "2021-01-01", "1 hour", [12, NAN, NAN],
    ),
    "noaa isd": (
        '"STATION","DATE","LATITUDE","NAME","WND","TMP"\n'
        '"7250","2020-01-01T00:51:00","40.77","AN AIRPORT, NY US","160,1,N,0046,1","+0056,1"\n'
        '"7250","2020-01-01T01:51:00","40.77","AN AIRPORT, NY US","999,9,9,9999,9","-0011,1"\n',
        "WND.4", "2020-01-01 00:51", "1 hour", [46, NAN],
    ),
    "open-meteo": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n52.5,13.4,38.0,0,GMT\n\n"
        "time,wind_speed_10m (km/h)\n2024-01-01T00:00,10.5\n2024-01-01T01:00,11.5\n"
        "2024-01-01T02:00,NaN\n2024-01-01T03:00,9.0\n2024-01-01T04:00,8.0\n\n"
        "time,sunshine (s)\n2024-01-01,100.5\n",
        None, "2024-01-01", "1 hour", [10.5, 11.5, NAN, 9, 8],
    ),
    "nasa power": (
        "-BEGIN HEADER-\nDates (month/day/year): 01/01/2020 through 01/01/2020\n"
        "Location: Latitude  52.5   Longitude 13.4\nMissing: -999\nWS50M  Wind Speed (m/s)\n"
        "-END HEADER-\nYEAR,MO,DY,HR,WS50M\n2020,1,1,0,7.01\n2020,1,1,1,-999.0\n2020,1,1,2,7.21\n",
        None, "2020-01-01", "1 hour", [7.01, NAN, 7.21],
    ),
    "nasa power by day of year": (
        "YEAR,DOY,WS2M\n2020,365,3.5\n2020,366,3.6\n2021,1,3.7\n",
        None, "2020-12-30", "1 day", [3.5, 3.6, 3.7],
    ),
    "wind toolkit": (
        "SiteID,123,Site Timezone,-7,Data Timezone,0\nYear,Month,Day,Hour,Minute,speed (m/s)\n"
        "2012,1,1,0,30,8.5\n2012,1,1,1,30,8.6\n",
        None, "2012-01-01 00:30", "1 hour", [8.5, 8.6],
    ),
    "nsrdb": (
        "Source,Location ID,City,Latitude,Longitude,Time Zone\nNSRDB,1234,-,39.7,-105.2,-7\n"
        "Year,Month,Day,Hour,Minute,Wind Speed\n2019,1,1,0,0,1.5\n2019,1,1,0,30,1.6\n",
        None, "2019-01-01", "30 minutes", [1.5, 1.6],
    ),
    "greenbyte": (
        "# Exported at 2022-02-01 13:06:11.\n#\n# Turbine: One\n# Time zone: UTC\n#\n"
        '# Date and time,Wind speed (m/s),"Wind speed, Maximum (m/s)",Power (kW)\n'
        "2016-01-03 00:00:00,7.1,9.2,1850\n2016-01-03 00:10:00,NaN,NaN,NaN\n",
        "power (kw)", "2016-01-03", "10 minutes", [1850, NAN],
    ),
    "smard": (
        "\ufeffDatum von;Datum bis;Wind [MWh];Kern [MWh]\n01.01.2024 00:00;01.01.2024 00:15;7.234,25;-\n"
        "01.01.2024 00:15;01.01.2024 00:30;7.100;-\n",
        None, "2024-01-01", "15 minutes", [7234.25, 7100],
    ),
    "smard in English": (
        "Date;Start;End;Wind [MWh]\nJan 1, 2023;11:45 AM;12:00 PM;7,234.25\n"
        "Jan 1, 2023;12:00 PM;12:15 PM;7,100\n",
        None, "2023-01-01 11:45", "15 minutes", [7234.25, 7100],
    ),
    "elia": (
        "Datetime;Resolution code;Region;Measured & Upscaled;Most recent forecast\n"
        "2023-10-29T02:00:00+01:00;PT15M;Federal;1500.5;1490.0\n"
        "2023-10-29T02:45:00+02:00;PT15M;Federal;1400.5;1390.0\n",
        "Measured & Upscaled", "2023-10-29 00:45Z", "15 minutes", [1400.5, 1500.5],
    ),
    "usgs": (
        "# Provisional data\n# retrieved: 2023-11-06 10:00:00 EST\n#\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t69928_00060\t69928_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "USGS\t01646500\t2023-11-05 01:45\tEDT\t1540\tP\nUSGS\t01646500\t2023-11-05 01:00\tEST\t1550\tP\n",
        None, "2023-11-05 05:45Z", "15 minutes", [1540, 1550],
    ),
    "renewables ninja": (
        '# Wind (Point API) - 52.5, 13.4 - Version: 1.3\n# {"units": {"time": "UTC", "a": "kW"}}\n'
        "time,local_time,electricity\n2019-01-01 00:00,2019-01-01 01:00,0.512\n"
        "2019-01-01 01:00,2019-01-01 02:00,0.613\n",
        None, "2019-01-01", "1 hour", [0.512, 0.613],
    ),
    "open power system data": (
        "utc_timestamp,cet_cest_timestamp,DE_wind\n2015-01-01T00:00:00Z,2015-01-01T01:00:00+0100,8852\n"
        "2015-01-01T01:00:00Z,2015-01-01T02:00:00+0100,9054\n",
        None, "2015-01-01 00:00Z", "1 hour", [8852, 9054],
    ),
    "pvgis": (
        "Latitude (decimal degrees):\t45.000\nElevation (m):\t250\n\ntime,G(i),WS10m\n"
        "20200101:0010,0.0,1.52\n20200101:0110,0.0,1.45\n\nG(i): Irradiance (W/m2)\n"
        "WS10m: 10-m wind speed (m/s)\n\nA publisher, 2001-2024\n",
        "WS10m", "2020-01-01 00:10", "1 hour", [1.52, 1.45],
    ),
    "fmi": (
        "Havaintoasema,Vuosi,Kuukausi,Päivä,Aika [Paikallinen aika],Tuuli [m/s]\n"
        "Asema,2024,1,1,00:00,4.5\nAsema,2024,1,1,01:00,-\n",
        None, "2024-01-01", "1 hour", [4.5, NAN],
    ),
    "meteo-france": (
        "NUM_POSTE;NOM_USUEL;AAAAMMJJHH;FF;QFF\n01014002;ICI;2020010100;1.5;1\n"
        "01014002;ICI;2020010101;2.5;1\n",
        "FF", "2020-01-01", "1 hour", [1.5, 2.5],
    ),
    "inmet": (
        "REGIAO:;CO\nDATA DE FUNDACAO:;07/05/00\nData;Hora UTC;VENTO, VELOCIDADE (m/s);\n"
        "2020/01/01;0000 UTC;1,5;\n2020/01/01;0100 UTC;,8;\n2020/01/01;0200 UTC;-9999;\n",
        None, "2020-01-01 00:00Z", "1 hour", [1.5, 0.8, NAN],
    ),
    "eca&d": (
        "FILE FORMAT (MISSING VALUE CODE IS -9999):\n\n01-06 SOUID: Source identifier\n\n"
        " SOUID,    DATE,   FG, Q_FG\n100522,19040101,   36,    0\n100522,19040102,-9999,    9\n",
        "FG", "1904-01-01", "1 day", [36, NAN],
    ),
    "bom daily": (
        ',"Date","Gust (km/h)","Time of maximum wind gust"\n,2024-01-1,41,13:05\n,2024-01-2,35,02:47\n'
        ",2024-01-3,50,18:20\n",
        None, "2024-01-01", "1 day", [41, 35, 50],
    ),
    "met office monthly": (
        "A station\nLocation 450900E 207200N, 63 metres\n   yyyy  mm   tmax    sun\n"
        "              degC  hours\n   1853  11    8.4    ---\n   1853  12    ---    ---\n"
        "   1854   1    7.7   43.8  Provisional\n",
        "tmax", "1853-11-01", "1 month", [8.4, NAN, 7.7],
    ),
    "gefcom": (
        "ZONEID,TIMESTAMP,TARGETVAR\n1,20120101 9:00,0.1\n1,20120101 10:00,0.2\n",
        None, "2012-01-01 09:00", "1 hour", [0.1, 0.2],
    ),
    "hobo": (
        '"Plot Title: Mast"\n"#","Date Time, GMT-05:00","Wind Speed, m/s","Stopped"\n'
        "1,06/25/21 11:30:00 AM,1.5,\n2,06/25/21 12:00:00 PM,2.5,Logged\n",
        None, "2021-06-25 11:30-05:00", "30 minutes", [1.5, 2.5],
    ),
    "scada with spaced dates": (
        "Date/Time,LV ActivePower (kW)\n13 01 2018 00:00,380.04\n13 01 2018 00:10,453.76\n",
        None, "2018-01-13", "10 minutes", [380.04, 453.76],
    ),
    "nord pool": (
        "Prices in EUR/MWh\n;Hours;SYS\n13-01-2020;22\xa0-\xa023;28,78\n13-01-2020;23\xa0-\xa000;27,1\n",
        None, "2020-01-13 22:00", "1 hour", [28.78, 27.1],
    ),
    "fred": (
        "DATE,DEXUSUK\n1980-01-03,2.235\n1980-01-04,.\n1980-01-07,2.26\n",
        None, "1980-01-03", "1 business day", [2.235, NAN, 2.26],
    ),
    "r": ('"x"\n"1" 5.5\n"2" 6.5\n"3" NA\n', "x", 0, "1 step", [5.5, 6.5, NAN]),
}  # fmt: skip


@pytest.mark.parametrize("name", FILES)
def test_reads_without_options(name, file):
    text, target, first, step, values = FILES[name]
    frame, reading = read_with_report(file(text), target)
    assert frame["ds"].iloc[0] == (pd.Timestamp(first) if isinstance(first, str) else first)
    assert str(reading.step) == step
    np.testing.assert_array_equal(frame["y"], values)


def test_packed_fields_are_not_decimal_commas(file):
    frame, _ = read_with_report(file(FILES["noaa isd"][0]), "TMP.1")
    assert frame["y"].tolist() == [56, -11]
