"""The tick, against a vehicle that is written with cantools and autosar-e2e."""

import math
import re

import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.ecu.faults import FAULTS, Reaction
from aecms.ecu.node import EcuNode
from tests.support import ROOT
from tests.vehicle import CRUISING, DBC, Ticking, unpacked


@pytest.fixture
def car():
    return Ticking().run(1.5)


def spoilt(name, change):
    frame_id = DBC.get_message_by_name(name).frame_id
    return lambda frames: [(each, change(data) if each == frame_id else data) for each, data in frames]


def bit_flipped(data):
    return data[:2] + bytes([data[2] ^ 1]) + data[3:]


def test_the_commands_meet_the_demand_at_the_measured_ratio(car):
    assert car.mode == "ACTIVE"
    assert sum(car.torques) * 1.2 * 2.7 * 0.92 == pytest.approx(400, abs=0.2)
    assert car.commands["HCU_Status"]["Fingerprint"] == int(car.calibration.fingerprint, 16)


@pytest.mark.parametrize("name", [name for name in CRUISING if name != "VCU_Ambient"])
def test_there_is_no_torque_until_every_input_has_arrived(name):
    car = Ticking()
    car.silent.add(name)
    car.run(2)
    assert (car.mode, car.torques, car.commands["HCU_MotorCommand"]["Enable"]) == ("INIT", (0, 0), 0)
    car.silent.clear()
    assert (car.run(0.2).mode, car.commands["HCU_MotorCommand"]["Enable"]) == ("INIT", 0)
    assert car.run(0.2).mode == "ACTIVE"


def test_enables_are_low_for_the_first_moments_and_torque_ramps_in():
    car = Ticking()
    enables, torques = zip(
        *((car.run(0.01).commands["HCU_MotorCommand"]["Enable"], sum(car.torques)) for _ in range(130)), strict=True
    )
    assert enables == (0,) * 20 + (1,) * 110
    assert torques[69] == pytest.approx(torques[-1] / 2, rel=0.03)


FAULT_OF = {
    "ESC_Status": "speed",
    "VCU_Demand": "demand",
    "EMS_Status": "engine",
    "MCU_Status": "motor",
    "TCU_Status": "transmission",
    "BMS_Power": "battery",
    "BMS_Limits": "battery",
    "BMS_State": "battery",
    "VCU_Ambient": "ambient",
}


@pytest.mark.parametrize("how", ["lost", "corrupt"])
@pytest.mark.parametrize(("name", "fault"), FAULT_OF.items())
def test_a_fault_is_acted_on_within_three_periods_or_100_ms(name, fault, how):
    car = Ticking().run(2.01)  # every message has just arrived
    car.silent = {name} if how == "lost" else set()
    allowed_s = 0.1 if fault in ("speed", "demand") else 3 * DBC.get_message_by_name(name).cycle_time / 1000
    assert not car.run(0.02, spoilt(name, bit_flipped)).faults
    assert fault in car.run(allowed_s - 0.02, spoilt(name, bit_flipped)).faults
    assert car.mode == ("ACTIVE" if fault == "ambient" else "LIMP")


@pytest.mark.parametrize("change", [bit_flipped, lambda data: data[:-1]])
def test_two_bad_frames_are_discarded_and_the_third_is_a_fault(car, change):
    before = car.torques
    car.signals["VCU_Demand"]["WheelTorqueDemand"] = 2000
    car.run(0.02, spoilt("VCU_Demand", change))
    assert (car.faults, car.torques, car.node.rejected) == (set(), before, 2)
    assert "demand" in car.run(0.01, spoilt("VCU_Demand", change)).faults


@pytest.mark.parametrize(
    ("message", "signal", "value", "fault"),
    [
        ("ESC_Status", "VehicleSpeed", 120, "speed"),
        ("ESC_Status", "VehicleSpeed", "SNA", "speed"),
        ("BMS_State", "StateOfCharge", 75, "battery"),
        ("BMS_State", "Temperature", -10, "battery"),
        ("TCU_Status", "Ratio", 29, "transmission"),
    ],
)
def test_a_leap_or_a_missing_value_is_a_fault(car, message, signal, value, fault):
    car.signals[message][signal] = value
    assert fault in car.run(0.3).faults


def test_safe_is_left_only_after_a_second_of_good_inputs_with_the_pedal_up(car):
    car.silent.add("VCU_Demand")
    falling = [sum(car.run(0.01).torques) for _ in range(30)]
    assert falling == sorted(falling, reverse=True)
    assert 0 < falling[17] < falling[0]
    assert (car.mode, car.torques) == ("SAFE", (0, 0))
    car.silent.clear()
    assert (car.run(5).mode, car.torques, car.faults) == ("SAFE", (0, 0), set())
    car.signals["VCU_Demand"]["WheelTorqueDemand"] = 0
    assert car.run(0.98).mode == "SAFE"
    assert car.run(0.03).mode == "ACTIVE"
    car.signals["VCU_Demand"]["WheelTorqueDemand"] = 400
    assert sum(car.run(0.2).torques) < falling[0] / 4


def test_the_last_tick_sends_every_message_as_safe(car):
    car.run(0.01).run(0.01, events=(0, 0, 0, 1))
    assert len(car.sent) == 6
    assert (car.commands["HCU_Status"]["Mode"], car.torques, car.commands["HCU_EngineCommand"]["Enable"]) == (
        3,
        (0, 0),
        0,
    )


def test_the_last_tick_sends_every_page_of_a_multiplexed_command(tmp_path):
    (tmp_path / "m.dbc").write_text(
        'VERSION ""\nBU_: X\nBO_ 5 M: 2 X\n SG_ Page M : 0|8@1+ (1,0) [0|0] "" X\n'
        ' SG_ Torque m0 : 8|8@1- (2,0) [0|0] "Nm" X\n SG_ Mode m1 : 8|8@1+ (1,0) [0|0] "" X\n'
    )
    (tmp_path / "m.toml").write_text(
        'format = 1\noutputs.motor_torque.signal = "M.Torque"\noutputs.mode.signal = "M.Mode"'
    )
    node = EcuNode(load_calibration(), load_wiring(BusOptions(tmp_path / "m.toml", [str(tmp_path / "m.dbc")])), True)
    assert unpacked(node.run_tick(0, b"")) == [(5, b"\0\0")]
    assert unpacked(node.run_tick(0.01, b"", (0, 0, 0, 1))) == [(5, b"\1\3"), (5, b"\0\0")]
