"""The monitor, against a car whose parts and sensors fail."""

import pytest

from aecms.calibration import load_calibration
from aecms.doctor.monitor import monitor_findings
from tests.bench import CARS, Driven, changed_map
from tests.vehicle import Ticking
from tools.campaign.drives import wiring_of

HARD_KMH = [[0, 0], [1, 0], [14, 100], [22, 100], [28, 0], [30, 0]]


def fault(kind, at_s=4, **more):
    return {"kind": kind, "at_s": at_s, **more}


@pytest.mark.parametrize("car", CARS)
@pytest.mark.parametrize(("gain", "within_s"), [(1.6, 0.5), (0.2, 1), (-1, 0.5)])
def test_a_motor_that_gives_another_torque_is_disabled(car, gain, within_s):
    driven = Driven(car, fault("gain", 19.5, part="motor", value=gain))
    first_s = driven.flagged("motor_torque")[0]
    assert 19.5 < first_s < 19.5 + within_s
    assert abs(driven.during(first_s + 0.2, first_s + 2, "motor_torque_nm")).max() < 0.1


@pytest.mark.parametrize("car", CARS)
@pytest.mark.parametrize("gain", [2.5, 0.1])
def test_so_is_an_engine(car, gain):
    driven = Driven(car, fault("gain", 0, part="engine", value=gain), soc=0.3)
    first_s = driven.flagged("engine_torque")[0]
    assert not driven.during(first_s, first_s + 2, "engine_enable").any()


@pytest.mark.parametrize("car", CARS[2:])
def test_and_a_generator(car):
    assert "engine_torque" in Driven(car, fault("gain", part="generator", value=0.1), soc=0.3).faults


@pytest.mark.parametrize("part", ["motor", "engine"])
@pytest.mark.parametrize("gain", [0.7, 1.1])
def test_thin_air_or_a_small_error_is_no_fault(part, gain):
    assert Driven("parallel-cvt", fault("gain", part=part, value=gain)).faults == set()


def test_the_third_strike_stays_and_a_long_quiet_forgives_the_others():
    def glitches(*times_s):
        faults = (fault("value", at_s, for_s=0.5, input="motor_torque", value=140) for at_s in times_s)
        return Driven("parallel-cvt", *faults, kmh=[[0, 50], [times_s[-1] + 10, 50]], rate_hz=20)

    assert glitches(2, 8).flagged("motor_torque")[-1] < 12
    assert glitches(2, 8, 14).flagged("motor_torque")[-1] > 23.9
    assert glitches(2, 8, 620).flagged("motor_torque")[-1] < 624


@pytest.mark.parametrize("without", [(), ("battery_voltage",)])
@pytest.mark.parametrize(("at_s", "current_a"), [(10, 200), (20, -200)])
def test_a_pack_that_is_measured_beyond_its_limit_loses_the_motor(tmp_path, without, at_s, current_a):
    wiring = changed_map(tmp_path, "parallel-cvt", without=without)
    driven = Driven("parallel-cvt", fault("value", at_s, input="battery_current", value=current_a), wiring=wiring)
    assert at_s < driven.flagged("pack_power")[0] < at_s + 0.25


def test_a_load_that_the_model_lacks_is_trimmed_off_the_limit():
    lies = fault("drift", 0, input="battery_current", value=0.6)
    trimmed, blind = (
        Driven("power-split", lies, kmh=HARD_KMH, values={"battery.discharge_max_kw": 15, "guard.monitor": each})
        for each in ("on", "off")
    )
    assert trimmed.during(8, 10, "battery_power_w").max() < blind.during(8, 10, "battery_power_w").max() - 300
    assert not (trimmed.flagged("pack_power") < 11).any()


@pytest.mark.parametrize(
    ("car", "lie"),
    [
        ("parallel-cvt", fault("value", 0, input="cvt_ratio", value=0.55)),
        ("parallel-cvt", fault("value", 0, input="cvt_ratio", value=0.3)),
        ("parallel-cvt", fault("value", 0, input="cvt_ratio", value=4)),
        ("parallel-cvt", fault("stuck", 2, input="cvt_ratio")),
        ("parallel-cvt", fault("stuck", input="vehicle_speed")),
        ("parallel-phev", fault("value", input="gear", value=7)),
        ("parallel-phev", fault("value", input="gear", value=6)),
        ("parallel-phev", fault("stuck", input="vehicle_speed")),
    ],
)
def test_a_ratio_or_a_gear_that_cannot_be_true_is_flagged(car, lie):
    assert Driven(car, lie, kmh=HARD_KMH, soc=0.3).flagged("transmission")[0] < 14


def test_without_the_engines_speed_a_ratio_must_follow_its_target(tmp_path):
    wiring = changed_map(tmp_path, "parallel-cvt", without=["engine_speed"])
    assert Driven("parallel-cvt", wiring=wiring).faults == set()
    assert "transmission" in Driven("parallel-cvt", fault("stuck", 2, input="cvt_ratio"), wiring=wiring).faults


def test_a_driver_who_shifts_may_slip_the_clutch():
    slipping = fault("value", input="engine_speed", value=5000)
    assert (
        "transmission"
        not in Driven("parallel-phev", slipping, soc=0.25, values={"driveline.shifting": "followed"}).faults
    )


@pytest.mark.parametrize("after", ["before-gearbox", "after-gearbox"])
def test_in_neutral_nothing_ahead_of_the_gearbox_gets_torque(after):
    driven = Driven(
        "parallel-phev", fault("value", 8, input="gear", value=0), values={"driveline.motor_position": after}
    )
    assert not driven.during(8.1, 10, "engine_torque_cmd_nm").any()
    assert driven.during(8.1, 10, "motor_torque_cmd_nm").any() == (after == "after-gearbox")


@pytest.mark.parametrize("car", CARS)
def test_the_motors_speed_gives_away_a_stuck_vehicle_speed(tmp_path, car):
    wiring = changed_map(tmp_path, car, without=["engine_speed"] * (car == "parallel-phev"), motor_speed=True)
    assert Driven(car, kmh=HARD_KMH, wiring=wiring).faults == set()
    driven = Driven(car, fault("stuck", 5, input="vehicle_speed"), kmh=HARD_KMH, wiring=wiring)
    assert 5 < driven.flagged("transmission" if car == "parallel-cvt" else "speed")[0] < 7.5


def test_a_listener_blames_no_part_for_following_somebody_else():
    for transmit, faults in ((True, {"motor_torque"}), (False, set())):
        car = Ticking(transmit=transmit)
        car.stuck, car.signals["MCU_Status"]["Torque"] = {"motor"}, -120
        assert car.run(1).faults == faults


def test_an_engines_drag_is_no_fault():
    car = Ticking()
    car.stuck, car.signals["EMS_Status"]["Torque"] = {"engine"}, -40
    car.signals["VCU_Demand"]["WheelTorqueDemand"] = -100
    assert car.run(2).faults == set()


def test_faults_from_bit_18_on_go_out_in_a_message_of_their_own():
    car = Ticking()
    car.stuck, car.signals["EMS_Status"]["Torque"] = {"engine"}, 149
    car.signals["VCU_Demand"]["WheelTorqueDemand"] = 0
    assert car.run(1).faults == {"engine_torque"}
    assert (car.commands["HCU_Status"]["Faults"], car.commands["HCU_Faults"]["MoreFaults"]) == (0, 1)


def test_the_guard_keeps_the_pedal_map_of_the_boot_and_bounds_it_with_the_foot_off():
    def shaft_nm(at_boot, later, pedal_pct):
        car = Ticking({"pedals.accelerator_map": at_boot}, without=["VCU_Demand.WheelTorqueDemand"])
        car.signals["VCU_Demand"] |= {"AcceleratorPedal": pedal_pct, "AcceleratorPedal2": pedal_pct}
        car.run(0.5).node.recalibrate(car.calibration.with_values({"pedals.accelerator_map": later}))
        return max(car.run(0.01).shaft_nm for _ in range(300)) * 1.2 * 2.7 * 0.92

    sound, mad = ({"x": [0, 200], "y": [0, 100], "z": [[idle_nm, 2000]] * 2} for idle_nm in (0, 1500))
    assert shaft_nm(sound, mad, 0) < 10
    assert shaft_nm(sound, mad, 10) == pytest.approx(205, abs=5)
    assert shaft_nm(mad, mad, 0) == pytest.approx(0.05 * 9.81 * 1294 * 0.305 + 5, abs=5)


def test_doctor_says_what_cannot_be_checked(tmp_path):
    def said(car, wiring):
        return [each.found for each in monitor_findings(load_calibration(car), wiring) if each.status == "warn"]

    assert said("parallel-cvt", wiring_of("parallel-cvt")) == []
    assert said("series-phev", wiring_of("series-phev")) == ["the vehicle's speed cannot be checked"]
    assert said("series-phev", changed_map(tmp_path, "series-phev", motor_speed=True)) == []
    bare = changed_map(
        tmp_path, "parallel-cvt", without=['motor_torque = { signal = "MCU', "battery_c", "engine_speed"]
    )
    assert len(said("parallel-cvt", bare)) == 5


@pytest.mark.parametrize(
    ("name", "value", "column", "low", "high"),
    [
        ("generator_torque_limit", 10.0, "generator_torque_nm", -10.01, 0),
        ("discharge_power_limit", 0.0, "battery_power_w", -27000, 800),
        ("charge_power_limit", 0.0, "battery_power_w", -300, 27500),
    ],
)
def test_the_power_split_keeps_a_limit_that_leaves_it_little(name, value, column, low, high):
    driven = Driven("power-split", fault("value", 8, input=name, value=value), kmh=HARD_KMH)
    values = driven.during(8.5, 28, column)
    assert low <= values.min() < values.max() <= high
