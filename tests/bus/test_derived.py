"""Inputs by a threshold, by a switch's position and through the gearing, against frames that cantools encodes."""

import cantools
import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.ecu.node import EcuNode
from aecms.errors import InputError
from tests.support import ROOT
from tests.vehicle import packed

DBC = ROOT / "dbc/formula-hybrid.dbc"
DATABASE = cantools.database.load_file(DBC)
OTHERS = {"vehicle_speed": 0, "wheel_torque_demand": 0, "soc": 0.5, "battery_temp": 20}


def wiring_with(folder, name, entry):
    fixed = "".join(f"{key}.value = {value}\n" for key, value in OTHERS.items() if key != name)
    (folder / "map.toml").write_text(f"format = 1\n[inputs]\n{fixed}{name} = {{ {entry} }}\n")
    return load_wiring(BusOptions(folder / "map.toml", [str(DBC)]))


def read(wiring, message, signal, values, column):
    node, found = EcuNode(load_calibration(), wiring, False), DATABASE.get_message_by_name(message)
    for tick, value in enumerate(values):
        data = found.encode({each.name: 0 for each in found.signals} | {signal: value})
        node.run_tick(tick / 100, packed(found.frame_id, data))
        yield node.sample()[column]


@pytest.mark.parametrize(
    ("ends", "expected"),
    [("on_at = 600, off_at = 300", [0, 0, 1, 1, 1, 0, 0]), ("on_at = 300, off_at = 600", [0, 0, 0, 0, 0, 1, 1])],
)
def test_a_threshold_has_hysteresis_either_way(tmp_path, ends, expected):
    wiring = wiring_with(tmp_path, "engine_running", f'signal = "Engine.Rpm", {ends}')
    assert list(read(wiring, "Engine", "Rpm", [450, 599, 600, 9000, 301, 300, 599], "engine_running")) == expected


def test_a_switch_gives_the_modes_that_it_has(tmp_path):
    wiring = wiring_with(tmp_path, "driver_mode", 'signal = "Pedals.Knob", electric = "silent", charge = 0')
    assert list(read(wiring, "Pedals", "Knob", range(6), "driver_mode")) == [3, 0, 0, 0, 1, 0]


def test_the_motor_gives_the_vehicles_speed(tmp_path):
    wiring = wiring_with(tmp_path, "vehicle_speed", 'signal = "Motor.Speed", ratio = 4, wheel_radius_m = 0.25')
    assert next(read(wiring, "Motor", "Speed", [3000], "speed_kmh")) == pytest.approx(750 * 60 * 3.14159 * 0.5 / 1000)


@pytest.mark.parametrize(
    ("name", "entry", "words"),
    [
        ("engine_running", 'signal = "Engine.Rpm"', "add on_at and off_at"),
        ("engine_running", 'signal = "Engine.Rpm", on_at = 5', "give both"),
        ("soc", 'signal = "Pack.Soc", on_at = 5, off_at = 1', "is a quantity"),
        ("vehicle_speed", 'signal = "Motor.Speed"', "add ratio and wheel_radius_m"),
        ("vehicle_speed", 'signal = "Motor.Speed", ratio = 4', "give both"),
        ("driver_mode", 'signal = "Pedals.Knob", hold = 1, charge = "Race"', "same position"),
        ("gear", 'signal = "Engine.Gear", hold = 1', "driver_mode alone"),
    ],
)
def test_a_mistake_is_named(tmp_path, name, entry, words):
    with pytest.raises(InputError, match=rf"map\.toml, line \d.*{words}"):
        wiring_with(tmp_path, name, entry)
