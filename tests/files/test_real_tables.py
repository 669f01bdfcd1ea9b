"""Tables as loggers, phones, testers and spreadsheets write them."""

from datetime import timedelta

import numpy as np
import pytest
from openpyxl import Workbook

from aecms.cycle import load_cycle
from aecms.errors import InputError, InputWarning
from aecms.files.columns import read_columns
from aecms.files.headers import Column
from aecms.files.times import TEST_TIME, TIME
from aecms.study.climate.weather import load_weather

pytestmark = pytest.mark.filterwarnings("error::aecms.errors.InputWarning")


def saved(folder, *lines):
    (folder / "a.csv").write_text("\n".join(lines) + "\n", "utf-8")
    return folder / "a.csv"


def steps(folder, stamps):
    path = saved(folder, "time;x", *(f"{each};1" for each in stamps.split("|")))
    return np.diff(read_columns(path, [TIME]).values["time"]).tolist()


@pytest.mark.parametrize(
    "stamps",
    [
        "1711361460000|1711361461000",
        "1711361460000000000|1711361461000000000",
        "03/25/2024 11:59:59 PM|03/26/2024 12:00:00 AM",
        "31.03.2024 23:59:59|01.04.2024",
        "30-juin-2024 23:59:59.5|01-juil.-2024 00:00:00.5",
        "Sun Mar 31 01:59:59 GMT+01:00 2024|Sun Mar 31 03:00:00 GMT+02:00 2024",
        "59:59.0|00:00.0",
        "23:59:59|00:00:00",
        "0d 23:59:59.00|1d 00:00:00.00",
    ],
)
def test_a_second_passes_in_every_form_of_time(tmp_path, stamps):
    assert steps(tmp_path, stamps) == [pytest.approx(1, abs=1e-6)]


@pytest.mark.parametrize(
    ("stamps", "words"),
    [("03/04/2024 23:59:59|03/05/2024 00:00:00", "month was taken"), ("45376.5|45376.50001157", "day numbers")],
)
def test_a_guess_at_time_is_told(tmp_path, stamps, words):
    with pytest.warns(InputWarning, match=words):
        assert steps(tmp_path, stamps) == [pytest.approx(1, abs=1e-3)]


@pytest.mark.parametrize(
    "lines",
    [
        ["t,Speed (km/h),x", "0,36,9", "x,t,Speed (m/s)", "9,1,10"],
        ["SECONDS;PID;VALUE;UNITS", "0;Vehicle speed;36;km/h", "0.5;RPM;900;rpm", "1;Vehicle speed;10;m/s"],
        ["t,Speed (OBD)(km/h),Speed (OBD)(km/h)", "0,-,36", "0.5,-,∞", "1,-,36"],
        ["Test Time, secs Target Speed, km/h", "0\t36", "1\t36"],
        [*["setting 1"] * 150, "t,speed_kmh", "0,36", "1,36"],
    ],
)
def test_an_export_is_a_cycle(tmp_path, lines):
    assert load_cycle(saved(tmp_path, *lines)).distance_m == pytest.approx(10)


def test_rows_that_share_a_stamp_are_spread(tmp_path):
    with pytest.warns(InputWarning, match="share"):
        cycle = load_cycle(saved(tmp_path, "t,speed_kmh", *(f"{row // 4},{row}" for row in range(41))))
    assert cycle.time_s.tolist() == [row / 4 for row in range(41)]


def test_a_testers_current_gets_its_sign_and_the_whole_tests_time(tmp_path):
    path = saved(tmp_path, "Time,Total Time,Amps,Status", "0,0,2,CC_DChg", "0,5,3,CC_Chg")
    with pytest.warns(InputWarning, match="Status"):
        values = read_columns(path, [TEST_TIME, Column("current", "A")]).values
    assert (values["time"].tolist(), values["current"].tolist()) == ([0, 5], [2, -3])


def test_a_workbooks_sheet_is_named_where_several_hold_numbers(tmp_path):
    book = Workbook()
    for name, kmh in (("Town", 36), ("Road", 72)):
        sheet = book.create_sheet(name)
        for row in (["time", "speed_kmh"], [timedelta(0), kmh], [timedelta(seconds=10), kmh]):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert load_cycle(tmp_path / "a.xlsx#Road").distance_m == pytest.approx(200)
    with pytest.raises(InputError, match="Town, Road"):
        load_cycle(tmp_path / "a.xlsx")


def test_air_that_can_only_be_fahrenheit(tmp_path):
    with pytest.warns(InputWarning, match="Fahrenheit"):
        assert load_weather(saved(tmp_path, "hour,temperature", "0,50", "1,68")).air_c == pytest.approx([10, 20])


def test_the_weather_services_clocks_become_local(tmp_path):
    head = [
        "Source,Latitude,Longitude,Time Zone,Local Time Zone",
        "NSRDB,40,-105,0,-7",
        "Year,Month,Day,Hour,Minute,Temp",
    ]
    weather = load_weather(saved(tmp_path, *head, *(f"2021,2,1,{n // 2},{n % 2 * 30},{n}" for n in range(4))))
    assert (weather.air_c.tolist(), weather.start_h, weather.site.noon_h) == ([0.5, 2.5], 31 * 24 - 7, 12)
    head = ["Latitude (decimal degrees): 45", "Longitude (decimal degrees): 30", "Elevation (m): 1", "month,year"]
    head += [*["1,2020"] * 12, "time(UTC),T2m,G(h),Gb(n)"]
    weather = load_weather(saved(tmp_path, *head, *(f"20200101:{n % 24:02}00,{n % 24},0,0" for n in range(8760))))
    assert weather.air_c[14] == 12


def test_a_column_is_found_by_the_name_that_the_user_gives(tmp_path):
    path = saved(tmp_path, "t,Ch1,Ch2", "0,1500,3")
    assert read_columns(path, [Column("current", "A", named=("Ch1", "mA"))]).values["current"].tolist() == [1.5]


def test_a_unit_in_full_width_brackets(tmp_path):
    path = saved(tmp_path, "t,Ch1\uff08mA\uff09", "0,1500")
    assert read_columns(path, [Column("current", "A", named=("Ch1", None))]).values["current"].tolist() == [1.5]


def test_a_reading_is_the_same_whatever_the_spaces_in_its_name(tmp_path):
    path = saved(tmp_path, "time,pid,value,unit", "0,Vehicle speed,36,km/h", "10,Vehicle\xa0speed,36,km/h")
    assert load_cycle(path).distance_m == pytest.approx(100)


def test_a_track_point_that_is_not_on_earth(tmp_path):
    point = '<trkpt lat="45" lon="{}"><time>2024-03-25T10:11:0{}Z</time></trkpt>'
    path = saved(tmp_path, "<gpx><trk><trkseg>", point.format(0, 0), point.format("inf", 5), "</trkseg></trk></gpx>")
    with pytest.raises(InputError, match="line 3: this point's latitude or longitude"):
        load_cycle(path)


def test_an_absurd_altitude_gives_no_grade(tmp_path):
    with pytest.raises(InputError, match="no road is as steep"):
        load_cycle(saved(tmp_path, "time,speed_kmh,altitude", "0,36,1e308", "10,36,0", "20,36,0"))
