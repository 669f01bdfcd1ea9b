"""The tick, against a vehicle that is written with cantools and autosar-e2e."""

import math

import numpy as np
import pytest

from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.calibration import load_calibration
from aecms.ecu.node import EcuNode
from tests.vehicle import CRUISING, DBC, Ticking, unpacked


@pytest.fixture
def car():
    return Ticking().run(3)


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
        *((car.run(0.01).commands["HCU_MotorCommand"]["Enable"], car.shaft_nm) for _ in range(130)), strict=True
    )
    assert enables == (0,) * 20 + (1,) * 110
    assert 0.4 * torques[-1] < torques[69] < 0.5 * torques[-1]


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
    falling = [car.run(0.01).torques[0] for _ in range(30)]
    assert max(np.diff(falling)) < 2  # the engine is asked for too little while it lags, and then for its due
    assert 0 < falling[12] < falling[0]
    assert (car.mode, car.torques) == ("SAFE", (0, 0))
    car.silent.clear()
    assert (car.run(5).mode, car.torques, car.faults) == ("SAFE", (0, 0), set())
    car.signals["VCU_Demand"]["WheelTorqueDemand"] = 0
    assert car.run(0.98).mode == "SAFE"
    assert car.run(0.03).mode == "ACTIVE"
    car.signals["VCU_Demand"]["WheelTorqueDemand"] = 400
    assert max(car.run(0.2).torques) < 0.3 * falling[0]  # the motor stands in for the lagging engine


def test_the_last_tick_sends_every_message_as_safe(car):
    car.run(0.01).run(0.01, events=(0, 0, 0, 1))
    assert len(car.sent) == 7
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


@pytest.mark.parametrize("late", [(), ("TCU_Status",), ("TCU_Status", "ESC_Status")])
def test_a_boot_at_speed_never_asks_for_a_ratio_that_would_race_the_engine(late):
    car = Ticking()
    car.signals["ESC_Status"]["VehicleSpeed"], car.signals["TCU_Status"]["Ratio"] = 130, 0.7
    for tick in range(60):
        car.silent = set(late if tick < 10 else ())
        assert car.run(0.01).commands["HCU_CvtCommand"]["RatioRequest"] * 130 / 3.6 / 0.305 * 2.7 < 5000 * math.pi / 30


def test_shifting_into_gear_with_the_pedal_down_gives_no_torque():
    car = Ticking()
    car.signals["VCU_Demand"]["Gear"] = "Neutral"
    car.run(0.5).signals["VCU_Demand"]["Gear"] = "Drive"
    assert car.run(2).mode == "INIT"
    car.signals["VCU_Demand"]["WheelTorqueDemand"] = 0
    assert car.run(0.01).mode == "ACTIVE"


@pytest.mark.parametrize("engine", ["follows", "has stalled", "has no command"])
def test_the_motor_charges_only_from_an_engine_that_follows(engine):
    car = Ticking(without=["HCU_EngineCommand.TorqueRequest"] if engine == "has no command" else [])
    car.signals["EMS_Status"]["Running"] = engine != "has stalled"
    car.signals["BMS_State"]["StateOfCharge"], car.signals["VCU_Demand"]["WheelTorqueDemand"] = 32, 40
    assert (min(car.run(0.01).torques[1] for _ in range(400)) < 0) == (engine == "follows")
    assert car.faults == ({"engine_withdrawn"} if engine == "has stalled" else set())


def test_an_engine_that_stops_does_not_pass_for_a_change_of_ratio():
    car = Ticking(without=["TCU_Status.Ratio"])
    for _ in range(300):
        ratio = car.run(0.01).commands["HCU_CvtCommand"]["RatioRequest"]
        car.signals["EMS_Status"]["Speed"] = ratio * 60 / 3.6 / 0.305 * 2.7 * 30 / math.pi
    before = sum(car.torques)
    car.signals["EMS_Status"]["Speed"] = 200
    assert sum(car.run(0.3).torques) == pytest.approx(before, rel=0.05)


def test_a_senders_start_up_defaults_do_not_lock_out_its_true_values():
    car = Ticking()
    car.signals["BMS_State"] = {"StateOfCharge": 0, "Temperature": -40}
    car.run(0.3).signals["BMS_State"] = CRUISING["BMS_State"]
    assert (car.run(1.9).mode, car.run(1.3).mode, car.node.sample()["soc"]) == ("LIMP", "ACTIVE", pytest.approx(0.55))


def test_a_rival_silences_us_for_good_but_only_if_we_transmit(car):
    rival = next(each for each in car.sent if each[0] == 0xC1)
    car.run(0.01, lambda frames: [*frames, rival])
    assert (car.faults, car.torques) == ({"rival"}, (0, 0))
    car.signals["VCU_Demand"]["WheelTorqueDemand"] = 0
    assert not any(car.run(0.01).sent for _ in range(300))

    listener = Ticking(transmit=False).run(1).run(0.01, lambda frames: [*frames, rival])
    assert listener.mode == "ACTIVE"
    assert listener.node.sample()["logged_motor_torque_cmd_nm"] == DBC.decode_message(*rival)["TorqueRequest"]


def test_three_failed_sends_in_a_row_withdraw_what_cannot_hear_us(car):
    failed, delivered = (0, 1, 0, 0), (0, 0, 1, 0)
    assert not car.run(0.02, events=failed).run(0.01, events=delivered).run(0.02, events=failed).faults
    assert (car.run(0.01, events=failed).faults, car.mode) == ({"bus", "engine", "motor"}, "SAFE")
    car.signals["VCU_Demand"]["WheelTorqueDemand"] = 0
    assert car.run(1.1, events=delivered).mode == "ACTIVE"


def test_nan_in_the_optimiser_never_reaches_the_bus(car):
    state = car.node.snapshot()
    state["core"]["control"]["command"] |= {"cvt_ratio": math.nan, "engine_torque_nm": math.nan}
    state["core"]["control"]["adapted"]["factor_g"] = math.nan
    car.node.restore(state)
    for _ in range(5):
        assert 0 <= car.run(0.01).shaft_nm * 1.2 * 2.7 * 0.92 <= 406
        assert 0.529 <= car.commands["HCU_CvtCommand"]["RatioRequest"] <= 3.172


def test_the_odometer_counts_the_measured_current():
    car = Ticking(ah_eff=1000, distance_m=5000)
    car.signals["BMS_Power"]["Current"] = 46  # 10C for each of two cells
    car.signals["BMS_State"]["StateOfCharge"] = 50
    ah_eff, distance_m = car.run(3.6).node.wear[1:3]
    assert ah_eff - 1000 == pytest.approx(4.020 * 0.023, rel=1e-3)
    assert distance_m == pytest.approx(5060)


@pytest.mark.parametrize(("saved_g", "used_g"), [(180, 180), (1e9, 252), (-5, 84), (math.nan, 168)])
def test_a_saved_factor_is_used_within_its_bounds(saved_g, used_g):
    assert Ticking(factor_g=saved_g).run(0.5).node.wear[0] == pytest.approx(used_g, rel=1e-3)


def test_the_tick_goes_on_past_every_wrap_of_time_and_count(car):
    state = car.node.snapshot()
    for traffic in state["traffic"]:
        traffic["sent_count"] = 2**32 - 50
    car.node.restore(state)
    car.steps += 1500 * (2**32 // 1500)  # sixteen months on, with every counter in step
    car.run(0.01)
    counters = [car.run(0.01).commands["HCU_MotorCommand"]["Counter"] for _ in range(300)]
    assert counters == [(counters[0] + step) % 15 for step in range(300)]
    assert "demand" not in car.faults


def test_a_silent_bms_on_a_planned_trip_leaves_the_factor_where_it_was():
    plug_in = {"battery.soc_max": 0.95, "control.soc_target": 0.35, "control.soc_band": 0.05, "control.trip_km": 100}
    car = Ticking(plug_in)
    car.signals["BMS_State"]["StateOfCharge"] = 90
    before_g = car.run(2).node.sample()["equivalence_factor_g"]
    car.silent.add("BMS_State")
    assert (car.run(1).faults, before_g) == ({"battery"}, pytest.approx(168, rel=0.01))
    assert car.node.sample()["equivalence_factor_g"] == pytest.approx(before_g, rel=0.01)
