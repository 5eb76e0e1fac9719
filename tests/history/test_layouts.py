"""One known series, written the way that services, loggers and operators lay out their exports.

A row's template has t (the interval's start), end, v (m/s or MW) and other (an unrelated value).
"""

from datetime import datetime, timedelta

import numpy as np
import pytest

from battopf.errors import InputError
from tests.history.making import history_of, steps_of

FIRST = datetime(2021, 1, 13)
VALUES = np.round(np.random.default_rng(0).uniform(1, 14, 48), 1)


class Cell(float):
    """`{v:knots}` and the like write it in another unit; a trailing comma is the decimal mark."""

    def __format__(self, unit):
        factors = {"": 1, "kmh": 3.6, "knots": 3600 / 1852, "tenths": 10, "kilo": 1000, "quarter": 0.25}
        text = f"{self * factors[unit.rstrip(',')]:.8g}"
        return text.replace(".", ",") if unit.endswith(",") else text


def written(head, row, minutes=60, foot=""):
    step = timedelta(minutes=minutes)
    rows = []
    for number, value in enumerate(VALUES):
        time = FIRST + number * step
        counts = {"n": number, "hour": time.hour + 1, "unix": 1610496000 + 60 * minutes * number}
        rows.append(row.format(t=time, end=time + step, v=Cell(value), other=Cell(15.5 - value), **counts))
    return "\n".join([head, *rows, foot])


SPEEDS = {
    "metadata line and five time columns": (
        "SiteID,7,Site Timezone,-6,Data Timezone,0,Longitude,-101.9,Latitude,35.2\n"
        "Year,Month,Day,Hour,Minute,wind speed at 40m (m/s),wind speed at 100m (m/s),density (kg/m3)",
        "{t:%Y,%m,%d,%H},0,{other},{v},N/A",
    ),
    "second header row of heights": (
        "variable_name,pressure,wind_speed,wind_speed\nheight,0,10,80",
        "{t:%F %T},98405.7,{other},{v}",
    ),
    "metadata table and km/h": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "52.5,13.4,38.0,0,GMT,GMT\n\n"
        "time,wind_speed_10m (km/h),wind_speed_100m (km/h),wind_gusts_10m (km/h),wind_direction_100m (°)",
        "{t:%FT%H:%M},{other:kmh},{v:kmh},80.1,270",
    ),
    "padded semicolons and compact stamps": (
        "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor",
        "       5516;{t:%Y%m%d%H};    3;   {v}; 250;eor",
    ),
    "ten-minute compact stamps": (
        "STATIONS_ID;MESS_DATUM;  QN;FF_10;DD_10;eor",
        "   44;{t:%Y%m%d%H%M};    3;   {v}; 250;eor",
        10,
    ),
    "legend, hours 1-24 and tenths": (
        "# STN      LON(east)   LAT(north)  ALT(m)  NAME\n# 267:   5.384   52.898   -1.30  HAVEN\n"
        "# DD        : Windrichting (in graden) / Mean wind direction (in degrees)\n"
        "# FH        : Uurgemiddelde windsnelheid (in 0.1 m/s)\n# FX        : Windstoot (in 0.1 m/s)\n"
        "# STN,YYYYMMDD,   HH,   DD,   FH,   FX,    T\n#",
        "  267,{t:%Y%m%d},   {hour},  240,   {v:tenths},  180,     ",
    ),
    "legend with knots and repeated names": (
        "Station Name: HEADLAND\nStation Height: 71 M\nLatitude:53.428  ,Longitude: -6.241\n\n"
        "date:  -  Date and Time (utc)\nrain:  -  Precipitation Amount (mm)\nrhum:  -  Humidity (%)\n"
        "wdsp:  -  Mean Wind Speed (kt)\nwddir: -  Predominant Wind Direction (degree)\n\n"
        "date,ind,rain,ind,temp,rhum,ind,wdsp,ind,wddir",
        "{t:%d-%b-%Y %H:%M},0,0.0,0,{other},72,2,{v:knots},2,160",
    ),
    "spaces and a commented unit row": (
        "#YY  MM DD hh mm WDIR WSPD GST  WVHT PRES ATMP\n#yr  mo dy hr mn degT m/s  m/s  m hPa degC",
        "{t:%Y %m %d %H %M} 160  {v} 19.0 99.00 1017.1  {other}",
    ),
    "logger with four quoted header rows": (
        '"TOA5","Mast","CR1000","123","Std.32","CPU:mast.CR1","456","Ten"\n'
        '"TIMESTAMP","RECORD","WS_80m_Avg","WS_80m_Max","WindDir","BattV"\n'
        '"TS","RN","m/s","m/s","Deg","Volts"\n"","","Avg","Max","Smp","Min"',
        '"{t:%F %T}",{n},{v},19.5,200,12.5',
        10,
    ),
    "title block, tabs and day-first dates": (
        "Created 05.02.2021\n\nLatitude = N 50.1\nElevation = 300 m\nCalm threshold = 0 m/s\n\n"
        "Date/Time\tSpeed 80 m [m/s]\tSpeed 80 m SD [m/s]\tSpeed 40 m [m/s]\tDirection 78 m [°]",
        "{t:%d/%m/%Y %H:%M}\t{v}\t0.5\t{other}\t200",
        10,
    ),
    "channels with statistics": (
        "Timestamp\tCh1_Anem_80.00m_N_Avg_m/s\tCh1_Anem_80.00m_N_SD_m/s\tCh1_Anem_80.00m_N_Gust_m/s"
        "\tCh2_Anem_40.00m_N_Avg_m/s\tCh13_Vane_78.00m_N_Avg_Deg",
        "{t:%F %T}\t{v}\t0.5\t19.1\t{other}\t200",
        10,
    ),
    "legend set off by spaces": (
        "-BEGIN HEADER-\nDates (month/day/year): 01/13/2021 through 01/14/2021\nParameter(s):\n"
        "WS10M     Wind Speed at 10 Meters (km/h)\nWS50M     Wind Speed at 50 Meters (km/h)\n-END HEADER-\n"
        "YEAR,MO,DY,HR,WS10M,WS50M",
        "{t:%Y,%m,%d,%H},{other:kmh},{v:kmh}",
    ),
    "unit row under a station column": (
        "station_id,time,AirTemperature,WindSpeed,Gust,WindDirection\n,UTC,degrees_C,knots,knots,degrees_true",
        "M3,{t:%FT%TZ},{other},{v:knots},40,225",
    ),
    "airport reports in knots": (
        "station,valid,tmpf,drct,sknt,gust",
        "DSM,{t:%F %H:%M},{other},200.00,{v:knots},M",
    ),
    "date and clock apart, with flags": (
        "Stationsnamn;Stationsnummer;Mäthöjd (meter över marken)\nUdden;71420;10.0\n\n"
        "Datum;Tid (UTC);Vindriktning;Kvalitet;Vindhastighet;Kvalitet;;Tidsutsnitt:",
        "{t:%F;%T};250.0;G;{v};G",
    ),
    "components": (
        "valid_time,u10,v10,u100,v100,latitude,longitude",
        "{t:%F %T},1.5,-{other},-{v},0.0,53.5,8.25",
    ),
    "stamp beside its own parts": (
        '"Longitude (x)","Station Name","Climate ID","Date/Time (LST)","Year","Month","Day","Time (LST)",'
        '"Temp (°C)","Wind Dir (10s deg)","Wind Spd (km/h)","Wind Spd Flag"',
        '"-79.6","CAPE","6158731","{t:%F %H:%M}","{t:%Y}","{t:%m}","{t:%d}","{t:%H:%M}",'
        '"{other}","27","{v:kmh}",""',
    ),
    "compact stamps under a French name": (
        "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJHH;RR1;FF;QFF;DD;T",
        "29155005;OUESSANT;48.47;-5.05;64;{t:%Y%m%d%H};0.0;{v};1;240;{other}",
    ),
    "spaces, with date and HHMM": (
        "Lat=52.1  Lon=4.3  Hub-Height=100  Timezone=00.0\n\nYYYYMMDD HHMM  M(m/s) D(deg)  T(C)",
        "{t:%Y%m%d %H%M}   {v}    250   {other}",
    ),
    "a legend as footer": (
        "Latitude (decimal degrees):\t45.000\nElevation (m):\t250\n\ntime,G(i),T2m,WS10m,Int",
        "{t:%Y%m%d:%H%M},0.0,{other},{v},0.0",
        60,
        "\nT2m: 2-m air temperature (degree Celsius)\nWS10m: 10-m total wind speed (m/s)\n",
    ),
    "speed beside power": (
        "Date/Time,LV ActivePower (kW),Wind Speed (m/s),Theoretical_Power_Curve (KWh),Wind Direction (°)",
        "{t:%d %m %Y %H:%M},{other:kilo},{v},416.3,259.9",
        10,
    ),
    "booms in camel case": (
        "Timestamp,Spd40mN,Spd80mN,Spd80mNStd,Dir78mS\nTS,Metres/Second,Metres/Second,Metres/Second,Deg\n"
        ",Avg,Avg,Std,WVc",
        "{t:%F %R},{other},{v},0.5,200",
    ),
    "a code beside the speed": ("Date,Time,Wspd (m/s),Wspd uncert (code)", "{t:%m/%d/%Y},{hour:02}:00,{v},7"),
    "heights without a unit": ("ts,ws_10,ws_100", "{unix},{other},{v}"),
    "unit at the end of the title": ("Mean wind, knots\ntime,Hill", "{t:%F %R},{v:knots}"),
    "unit as a suffix": ("timestamp,gust_kt,speed_kt", "{unix},40,{v:knots}"),
    "twelve-hour clock": ("Date,Time,Speed (m/s)", "{t:%m/%d/%Y,%I:%M %p},{v}"),
    "variables in rows": (
        "time,variable,value,unit",
        "{t:%F %R},temperature,{other},C\n{t:%F %R},wind_speed,{v:kmh},km/h",
    ),
}

POWERS = {
    "periods of a day": ("Year,Month,Day,Period,309_WIND_1", "{t:%Y,%m,%d},{hour},{v}"),
    "comments with units, and local time": (
        "# A point simulation - License: CC BY-NC 4.0\n"
        "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW, wind_speed in m/s\n"
        '# {"units": {"electricity": "kW"}, "params": {"lat": "53.5", "capacity": "15000", "height": "80"}}\n'
        "time,local_time,electricity,wind_speed",
        "{t:%F %R},{end:%F %R},{v:kilo},{other}",
    ),
    "quoted intervals and n/e": (
        '"Area","MTU","Biomass  - Actual Aggregated [MW]","Wind Offshore  - Actual Aggregated [MW]",'
        '"Wind Onshore  - Actual Aggregated [MW]"',
        '"BZN|AT","{t:%d.%m.%Y %R} - {end:%d.%m.%Y %R} (CET/CEST)","{other}","n/e","{v}"',
        15,
    ),
    "production types in rows": (
        '"MTU (UTC)","Area","Production Type","Generation (MW)"',
        '"{t:%d/%m/%Y %T} - {end:%d/%m/%Y %T}","BZN|AT","Biomass","{other}"\n'
        '"{t:%d/%m/%Y %T} - {end:%d/%m/%Y %T}","BZN|AT","Wind Onshore","{v}"',
    ),
    "power beside speed": (
        "Date/Time,LV ActivePower (kW),Wind Speed (m/s),Theoretical_Power_Curve (KWh),Wind Direction (°)",
        "{t:%d %m %Y %H:%M},{v:kilo},{other},416.3,259.9",
        10,
    ),
    "commented header with statistics": (
        "# Turbine: Hill 1\n# Time zone: UTC\n#\n"
        '# Date and time,Wind speed (m/s),Power (kW),"Power, Standard deviation (kW)","Power, Maximum (kW)",'
        "Reactive power (kvar)",
        "{t:%F %T},{other},{v:kilo},55.5,15000,3.5",
        10,
    ),
    "energy by quarter hour, with decimal commas": (
        "Datum von;Datum bis;Photovoltaik [MWh] Originalauflösungen;Wind Onshore [MWh] Originalauflösungen;"
        "Braunkohle [MWh] Originalauflösungen",
        "{t:%d.%m.%Y %R};{end:%d.%m.%Y %R};{other:,};{v:quarter,};1.234,50",
        15,
    ),
    "from and to as clocks": ("Datum;Von;bis;MW;", "{t:%d.%m.%Y;%R};{end:%R};{v:,};", 15),
    "measured beside forecasts and capacity": (
        "Datetime;Resolution code;Region;Measured & Upscaled;Recent forecast;Monitored capacity;Load factor",
        "{t:%FT%T}+00:00;PT15M;Federal;{v};{other};15.0;0.4",
        15,
    ),
    "month names and a region": (
        "DATE & TIME, FORECAST WIND(MW), ACTUAL WIND(MW), REGION",
        "{t:%d %B %Y %R},{other},{v},All Island",
        15,
    ),
    "hour ending as a clock": (
        "DeliveryDate,HourEnding,Wind (MW),DSTFlag",
        "{t:%m/%d/%Y},{hour:02}:00,{v},N",
    ),
    "hour ending within a stamp": ("Hour Ending,Wind (MW)", "{end:%m/%d/%Y %R},{v}"),
    "units in rows": ("SETTLEMENTDATE,DUID,SCADAVALUE", '"{t:%Y/%m/%d %T}",ARWF1,{v}', 5),
    "settlement periods": ("Settlement Date,Settlement Period,Quantity (MW)", "{t:%F},{n},{v}", 30),
    "two clocks in camel case": (
        "HourUTC;HourDK;PriceArea;OnshoreWindPower_MWh;SolarPower_MWh",
        "{t:%F %R};{end:%F %R};DK1;{v:,};{other:,}",
    ),
    "a data frame's index": (",time,north_kw", "{n},{t:%F %T},{v:kilo}"),
    "Spanish parts": ("Año,Mes,Dia,Hora,Cerro", "{t:%Y,%m,%d,%H},{v}"),
    "a row counter": ("Sample,Time,Hill", "{n},{t:%F %R},{v}"),
    "a dash for a unit": ("time,Hill\n,-", "{t:%F %R},{v}"),
    "unit in camel case": ("Timestamp,ActivePowerKW,WindSpeed", "{t:%F %T},{v:kilo},{other}"),
    "unit in the title": ("Hill farm export\nAll values in kW\n\nTime;Hill", "{t:%d.%m.%y %R};{v:kilo}"),
}


def check_times(history, minutes=60, foot=""):
    assert history.clock.text(history.actual.first_s).startswith("2021-01-13 00:00")
    assert (history.actual.step_s, history.actual.steps) == (60 * minutes, len(VALUES))


@pytest.mark.parametrize("layout", SPEEDS.values(), ids=SPEEDS)
def test_speeds_are_read_from_any_layout(tmp_path, layout):
    history = history_of(tmp_path, written(*layout), farms=2, quantity="speed")
    assert len(history.sites) == 1
    assert history.seen_speeds_ms[0] == pytest.approx(VALUES)
    check_times(history, *layout[2:])


@pytest.mark.parametrize("layout", POWERS.values(), ids=POWERS)
def test_power_is_read_from_any_layout(tmp_path, layout):
    history = history_of(tmp_path, written(*layout), farms=2)
    assert len(history.sites) == 1
    assert steps_of(history.actual)[:, 0] * history.site_capacity_mw[0] == pytest.approx(VALUES)
    check_times(history, *layout[2:])


def test_a_resource_file_without_stamps_is_hourly_at_the_height_nearest_the_hub(tmp_path):
    head = "7,city,TX,US,2012,35.2,-101.9,n/a,1,8760\nA description\nSpeed,Direction,Speed,Direction\n"
    text = written(head + "m/s,Degrees,m/s,Degrees\n80,80,100,100", "{other},358.5,{v},359.4")
    history = history_of(tmp_path, text, quantity="speed")
    assert history.seen_speeds_ms[0] == pytest.approx(VALUES)
    assert any("taken as hourly" in default for default in history.defaults)


def test_a_table_without_a_header_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"actual.csv, line 2: found no header"):
        history_of(tmp_path, written("", "{t:%F %R},{v}"))
