import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from scipy.integrate import solve_ivp

from aecms import InputError, Weather, load_calibration, load_weather
from aecms.study.climate.parked import air_c, cabin_c, rest
from aecms.study.climate.sun import likely_site, sun_on_windows_w, sun_position_deg

TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
CAR = load_calibration()


@pytest.fixture(scope="module")
def greensboro():
    return load_weather(TMY3)


def written(folder, text, name="weather.csv"):
    (folder / name).write_text(text)
    return folder / name


def epw_text(weather):
    head = ["LOCATION,Greensboro,NC,USA,TMY3,723170,36.1,-79.95,-5.0,273", "DESIGN CONDITIONS,0"]
    head += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0"]
    head += ["COMMENTS 1,", "COMMENTS 2,", "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31"]
    times = pd.date_range("2001-01-01", periods=8760, freq="h")
    rows = zip(times, weather.air_c, weather.ghi_w_m2, weather.dni_w_m2, strict=True)
    lines = [
        f"2001,{t.month},{t.day},{t.hour + 1},0,?,{c},1,50,99000,0,0,300,{g},{d}" + ",0" * 20 for t, c, g, d in rows
    ]
    return "\n".join([*head, *lines, ""])


def test_standard_formats_read_as_pvlib_reads_them(greensboro, tmp_path):
    epw = written(tmp_path, epw_text(greensboro), "a.epw")
    for ours, (theirs, site) in (
        (greensboro, pvlib.iotools.read_tmy3(TMY3)),
        (load_weather(epw), pvlib.iotools.read_epw(epw)),
    ):
        assert np.array_equal(ours.air_c, theirs["temp_air"])
        assert np.array_equal(ours.ghi_w_m2, theirs["ghi"])
        assert np.array_equal(ours.dni_w_m2, theirs["dni"])
        assert ours.site.latitude_deg == site["latitude"]


def test_an_epw_files_mark_for_a_missing_value_is_no_temperature(greensboro, tmp_path):
    lines = epw_text(greensboro).splitlines()
    lines[8] = lines[8].replace("?,10.0,", "?,99.9,")
    with pytest.warns(UserWarning, match="line 9: the temperature is marked as missing"):
        assert load_weather(written(tmp_path, "\n".join(lines))).air_c[0] == greensboro.air_c[24]
    with pytest.raises(InputError, match="there are 92 rows"):
        load_weather(written(tmp_path, "\n".join(lines[:100])))


def rewritten(text, change, delimiter=","):
    """As a spreadsheet saves it: every row is as wide as the widest."""
    rows = [change(number, line.split(",")) for number, line in enumerate(text.splitlines())]
    width = max(map(len, rows))
    return "".join(delimiter.join(row + [""] * (width - len(row))) + "\n" for row in rows)


def in_german(_, cells):
    return [cell.replace(".", ",") for cell in cells]


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: f"sep=,\n{text}",
        lambda text: rewritten(text, in_german, ";"),
        lambda text: rewritten(text, lambda number, cells: cells[::-1] if number else cells),
        lambda text: text.replace(",1013,", ',"1,013",'),
    ],
    ids=["a line above", "decimal commas", "columns reversed", "thousands"],
)
def test_a_tmy3_file_that_went_through_a_spreadsheet(greensboro, tmp_path, saved):
    weather = load_weather(written(tmp_path, saved(TMY3.read_text())))
    assert (weather.site, weather.start_h, weather.ghi_w_m2.max()) == (greensboro.site, 0, 1013)
    assert np.array_equal(weather.air_c, greensboro.air_c)


def pvgis_text():
    head = ["Latitude (decimal degrees): 45.500", "Longitude (decimal degrees): 30.000", "Elevation (m): 1.0"]
    head += ["month,year", *(f"{month},2007" for month in range(1, 13)), "time(UTC),T2m,G(h),Gb(n),Gd(h)"]
    times = pd.date_range("2007-01-01", periods=8760, freq="h")
    rows = [f"{t:%Y%m%d:%H%M},{t.hour}.5,{500 * (t.hour == 10)},{300 * (t.hour == 10)},9.0" for t in times]
    return "\n".join([*head, *rows, "", "T2m: 2-m air temperature (degree Celsius)", "PVGIS (c) EU, 2001-2021", ""])


@pytest.mark.parametrize(
    "saved",
    [
        str,
        lambda text: rewritten(text, in_german, ";"),
        lambda text: rewritten(text, lambda _, c: [f'"{x}"' for x in c]),
    ],
    ids=["as downloaded", "decimal commas", "quoted"],
)
def test_pvgis_keeps_its_sun_and_its_clock_in_a_spreadsheet(tmp_path, saved):
    weather = load_weather(written(tmp_path, saved(pvgis_text())))
    assert [weather.air_c[12], weather.ghi_w_m2[12], weather.dni_w_m2[12]] == [10.5, 500, 300]
    assert (weather.site.latitude_deg, weather.site.noon_h, weather.start_h) == (45.5, 12, 0)


def test_half_a_download_is_no_year(tmp_path):
    with pytest.raises(InputError, match="there are 4,000 rows"):
        load_weather(written(tmp_path, "\n".join(pvgis_text().splitlines()[:4017])))


def test_nsrdb_below_a_title_and_with_its_columns_in_another_order(tmp_path):
    head = "Denver\nSource,Latitude,Longitude,Time Zone,Local Time Zone\nNSRDB,40,-105,0,-7\n"
    weather = load_weather(written(tmp_path, f"{head}Temperature,Hour,Day,Month\n5,9,1,2\n6,10,1,2\n"))
    assert (weather.start_h, weather.site.latitude_deg) == (31 * 24 + 9 - 7, 40)


def test_a_sun_that_is_highest_in_the_evening_is_told(tmp_path):
    rows = "".join(f"{hour},20,{500 * (hour in (18, 19))}\n" for hour in range(24))
    with pytest.warns(UserWarning, match="highest at about 19:00"):
        load_weather(written(tmp_path, f"hour,temperature_c,ghi_w_m2\n{rows}"))


@pytest.mark.parametrize(
    ("text", "start_h"),
    [
        ("hour,temperature_c,ghi_w_m2\n9,10,0\n10,20,500\n", 9),
        ("Forecast\n\nAir temperature (°F);GHI (W/m²)\n50,0;0\n68,0;500\n", 0),
        ("time,temperature_2m (°C),shortwave_radiation (W/m²)\n2025-02-01T23:00,10,0\n2025-02-02T00:00,20,500\n", 767),
        ("Hour\tTemp\tGHI\n23\t10\t-2\n0\t20\t500\n", 23),
        ("time,temp_air,ghi\n2025-01-02 09:00:00-07:00,10,0\n2025-01-02 10:00:00-07:00,20,500\n", 33),
        ("time,temp_air,ghi\n2025-01-01T00:00+05:30,10,0\n2025-01-01T01:00+05:30,20,500\n", 0),
        ("hour,temperature_c,ghi_w_m2\n----,----,----\n9,10,0\n10,20,500\n", 9),
    ],
)
def test_tables_are_read_as_people_save_them(tmp_path, text, start_h):
    weather = load_weather(written(tmp_path, text))
    assert [*weather.air_c, *weather.ghi_w_m2, weather.start_h] == pytest.approx([10, 20, 0, 500, start_h])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("hour,temperature_c\n0,10\n3,12\n", "line 3: this row is not an hour after"),
        ("hour,temperature_c\n0,10\n1,\n2,12\n", "line 3: the temperature is blank"),
        ("hour,temperature\n0,290\n", "line 2: the temperature is 290 °C"),
        ("month,day,hour,temp\n1,32,0,10\n", "line 2: the day must be a number from 1 to 31"),
        ("hour,temperature_c\n0,10\n-1e308,10\n", "line 3: this time is thousands of years away"),
        ("hour,wind\n0,3\n", "no row names the columns"),
    ],
)
def test_bad_weather_is_refused_at_its_line(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        load_weather(written(tmp_path, text))


def test_the_sun_stands_where_nrels_algorithm_puts_it(greensboro):
    times = pd.date_range("2001-01-01 00:30", periods=8760, freq="h", tz="Etc/GMT+5")[::7]
    exact = pvlib.solarposition.get_solarposition(times, 36.1, -79.95)
    zenith, azimuth = (each[::7] for each in sun_position_deg(greensboro, greensboro.site))
    assert np.abs(zenith - exact["zenith"]).max() < 1
    assert np.abs(azimuth - exact["azimuth"])[zenith < 90].max() < 2


def test_a_table_without_a_site_gets_nearly_the_same_sun(greensboro):
    bare = Weather("bare", greensboro.air_c, greensboro.ghi_w_m2)
    site = likely_site(bare, bare.ghi_w_m2)
    assert site.latitude_deg == pytest.approx(36.1, abs=6)
    assert site.noon_h == pytest.approx(greensboro.site.noon_h, abs=0.15)
    assert sun_on_windows_w(bare).sum() == pytest.approx(sun_on_windows_w(greensboro).sum(), rel=0.03)


def test_the_sun_warms_a_cabin_as_much_as_a_real_one(greensboro):
    assert 15 < (cabin_c(CAR, greensboro).values - air_c(greensboro).values).max() < 30


def test_a_parked_pack_follows_both_heat_equations(greensboro):
    air, sun_w = air_c(greensboro), 0.8 * sun_on_windows_w(greensboro)

    def warming(time_s, temps_c):
        cabin, pack = temps_c
        heat_w = np.interp(time_s / 3600 - 0.5, np.arange(8760), sun_w) + 76 * (air.at(time_s) - cabin)
        to_pack_w = 0.753 * (cabin - pack)
        return (heat_w - to_pack_w) / 10177, (to_pack_w + 0.511 * (air.at(time_s) - pack)) / (108 * 60.194)

    times_s = 190 * 86400 + 3600 * np.arange(5.0, 30)
    exact = solve_ivp(warming, times_s[[0, -1]], [air.at(times_s[0]), 45], t_eval=times_s, max_step=200).y[1]
    parked = rest(CAR, greensboro, fan=False)
    assert [parked.temp_c(times_s[0], 45, each) for each in times_s] == pytest.approx(exact, abs=0.3)
    assert parked.temps_c(times_s[0], 45, times_s) == pytest.approx(exact, abs=0.3)


def test_without_pvlib_only_the_shade_is_left(monkeypatch):
    monkeypatch.setitem(sys.modules, "pvlib", None)
    sunny = Weather("sunny", np.full(24, 20.0), np.full(24, 100.0))
    with pytest.raises(InputError, match=r"pip install 'aecms\[weather\]'"):
        cabin_c(CAR, sunny)
    assert cabin_c(CAR.with_values({"parking.glass_transmittance": 0}), sunny).at(0) == 20
