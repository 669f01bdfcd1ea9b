"""Damages tables, workbooks, tracks and weather at random. Each must be read, or refused by its name, and quickly.

`make fuzz` runs this as `python -m tests.fuzz_tables SECONDS [SEED]`.
"""

import io
import itertools
import json
import random
import re
import warnings
from datetime import datetime, timedelta
from zipfile import ZipFile

import numpy as np
from openpyxl import Workbook

from aecms.calibration.tables import read_table
from aecms.cycle import load_cycle
from aecms.errors import InputWarning
from aecms.files.columns import read_columns
from aecms.files.headers import Column
from aecms.files.times import TEST_TIME
from aecms.replay.columns import column_map
from aecms.replay.from_table import from_table
from aecms.study.climate.weather import load_weather
from tests.fuzz_logs import damaged, main, read_or_refused
from tests.logfiles import written

CELLS = [
    "",
    "-",
    "nan",
    "inf",
    "#DIV/0!",
    "0",
    "-1",
    "1e308",
    "-1e308",
    "1e-320",
    "9" * 400,
    "1,234",
    "1.2.3",
    "²",
    "٣",
]
CELLS += ["5 mph", "50%", "24:00", "99:99", "0001-01-01", "9999-12-31T23:59:59-23:00", "31/02/2024", "Total", "time"]
CLOCKS = [
    lambda n: f"{n}",
    lambda n: f"{1_710_000_000_000 + 1000 * n}",
    lambda n: f"{45376.5 + n / 86400:.8f}",
    lambda n: f"2024-03-25T10:11:{n:02}+01:00",
    lambda n: f"03/04/2024 1:11:{n:02} PM",
    lambda n: f"25-mär.-2024 10:11:{n:02}.410",
    lambda n: f"Mon Mar 25 10:11:{n:02} GMT+01:00 2024",
    lambda n: f"{(59 + n // 10) % 60}:{6 * n % 60:02}.0",
    lambda n: f"1d 02:03:{n:02}",
]


def table(header, row, count=25):
    return "\n".join([header, *map(row, range(count)), ""]).encode()


def cycle(path):
    found = load_cycle(path)
    assert np.isfinite([found.time_s, found.speed_m_s, found.grade]).all()


def weather(path):
    found = load_weather(path)
    assert np.isfinite([*found.air_c, found.start_h]).all()


def drive(path):
    from_table(path, path, column_map(None), written(path.with_name("samples"), b""))


def cell_test(path):
    read_columns(path, [TEST_TIME, Column("current", "A"), Column("temperature", "C", required=False, hottest_c=85)])


def fuel_map(path):
    read_table(path, "engine.fuel_map")


def full_load(path):
    read_table(path, "engine.torque_limit")


def workbook():
    book, file = Workbook(), io.BytesIO()
    book.active.append(["time", "speed_kmh", "grade"])
    for n in range(5):
        book.active.append([datetime(2024, 3, 25, 10) + timedelta(seconds=n), n, 0.01])
    book.create_sheet("Notes").append(["by", "me"])
    book.save(file)
    return file.getvalue()


def seeds():
    """Pairs of a reader and a file that it reads: the small ones, and the whole years of weather."""
    header = "time,speed_kmh,battery_current_a,altitude"
    drives = [table(header, lambda n, clock=clock: f"{clock(n)},{n}.5,{n},7") for clock in CLOCKS]
    drives += [
        table("Date;Time;speed_kmh\n;;km/h", lambda n: f"25.03.2024;10:11:{n:02};{n},5"),
        table('"SECONDS";"PID";"VALUE";"UNITS"', lambda n: f'"{n}";"{("rpm", "speed_kmh")[n % 2]}";"{n}";""', 60),
        table("time speed_kmh", lambda n: f"{n} 5" if n != 9 else "speed_kmh time"),
        workbook(),
    ]
    point = '<trkpt lat="45.{0:04}" lon="0.0"><ele>50</ele><time>2024-03-25T10:11:{0:02}Z</time></trkpt>'
    track = table('<?xml version="1.0"?>\n<gpx version="1.1"><trk><trkseg>', point.format) + b"</trkseg></trk></gpx>"
    nsrdb = "Source,Latitude,Longitude,Time Zone,Local Time Zone\nNSRDB,40,-105,0,-7\nYear,Month,Day,Hour,Minute,Temp"
    small = [
        *itertools.product([cycle], [*drives, track, track, track]),
        *itertools.product([drive], drives),
        (cell_test, table("Test time\tCurrent (mA)\tMode\tTemperature", lambda n: f"{n}\t{n}\t{'CD'[n % 2]}\t90")),
        (fuel_map, b"Fuel flow (g/s)\nspeed_rpm \\ torque_nm,0,80,160\n1000,0.15,0.7,1.25\n3000,0.5,2.1,3.7\n"),
        (fuel_map, b"BSFC (g/kWh)\n;Speed (rpm)\nTorque (Nm);1000;3000\n40;300,5;280\n80;250;240\n"),
        (fuel_map, table("speed_rpm,torque_nm,fuel_g_s", lambda n: f"{1000 + n // 2 * 900},{n % 2 * 80},1.{n}", 6)),
        (full_load, b"Speed (rpm),1000,2000,3000\nTorque (Nm),80,100,90\n"),
        (full_load, table("Speed (rpm),Power (kW)", lambda n: f"{1000 + 100 * n},{10 + n}", 70)),
        (weather, table("hour,temperature_c,ghi_w_m2", lambda n: f"{n},10.5,{500 * (n == 12)}")),
        (weather, table("time,temp_air", lambda n: f"2024-03-25 {n // 2:02}:{n % 2 * 3}0:00-07:00,{n}")),
        (weather, table("time,temp_air", lambda n: f"03/04/2024 {n}:00,{n}", 24)),
        (weather, table(nsrdb, lambda n: f"2021,2,1,{n // 2},{n % 2 * 30},{n}")),
    ]
    epw = "LOCATION,A,B,C,D,1,36.1,-79.95,-5.0,273\nDESIGN CONDITIONS,0" + "\nCOMMENTS," * 6
    tmy3 = "1,A,B,-5.0,36.1,-79.95,273\nDate (MM/DD/YYYY),GHI (W/m^2),GHI source,DNI (W/m^2),Dry-bulb (C)"
    pvgis = "Latitude (decimal degrees): 45.0\nLongitude (decimal degrees): 8.0\ntime(UTC),T2m,G(h),Gb(n)"
    hours = [{"time(UTC)": f"20070101:{n:02}00", "T2m": 5.5, "G(h)": 0, "Gb(n)": 0} for n in range(24)]
    inputs = {"location": {"latitude": 45, "longitude": 8}}
    as_json = {"inputs": inputs, "outputs": {"months_selected": [], "tmy_hourly": hours}, "meta": {"inputs": {}}}
    years = [
        table(epw, lambda n: f"1,1,1,1,0,?,{99.9 if n == 30 else 5.5},1,1,1,0,0,1,0,0", 8760),
        table(tmy3, lambda _: "01/01/1988,0,1,0,5.5", 8760),
        table(pvgis, lambda n: f"20070101:{n % 24:02}00,5.5,0,0", 8760),
    ]
    return [*small, (weather, json.dumps(as_json).encode())], [(weather, each) for each in years]


def spoiled(chance, content, others):
    """Bytes damaged anywhere, or an odd value in a number's place. A year is damaged near its head."""
    if content.startswith(b"PK") and chance.random() < 0.8:  # An archive's checksums would hide the damage.
        with ZipFile(io.BytesIO(content)) as old, ZipFile(file := io.BytesIO(), "w") as new:
            hit = chance.choice([name for name in old.namelist() if re.search("sheet|workbook|styles", name)])
            for name in old.namelist():
                new.writestr(name, spoiled(chance, old.read(name), others) if name == hit else old.read(name))
        return file.getvalue()
    if len(content) > 50_000:
        return spoiled(chance, content[:400], others) + content[400:]
    if chance.random() < 0.6:
        return bytes(damaged(chance, content, others))
    parts = re.split(rb"(\d[\d.:]*)", content)
    for _ in range(chance.choice([1, 1, 2, 8]) if len(parts) > 1 else 0):
        parts[chance.randrange(1, len(parts), 2)] = chance.choice(CELLS).encode()
    return b"".join(parts)


def outcome(reader, path):
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        warnings.simplefilter("ignore", InputWarning)
        return read_or_refused(reader, path)


def outcomes(folder, seed):
    """Endless. The file that fails is left as `folder / "case.csv"`."""
    chance, (small, years) = random.Random(seed), seeds()
    others = [content for _, content in small]
    while True:
        reader, content = chance.choice(years if chance.random() < 0.02 else small)
        yield outcome(reader, written(folder / "case.csv", spoiled(chance, content, others)))


if __name__ == "__main__":
    main(outcomes, "case.csv", "tables")
