"""What the wheels, the shafts and the pack get, on every car."""

import numpy as np
import pytest

from aecms import Cycle, load_calibration, load_cycle, simulate
from tests.bench import CARS, Driven, changed_map

LIFT_OFF_KMH = [[0, 0], [1, 0], [5, 25], [12, 25], [16, 10], [17, 10]]
EMPTY = {"parallel-cvt": 0.33, "parallel-phev": 0.25, "power-split": 0.33, "series-phev": 0.25}


@pytest.mark.parametrize("car", CARS)
@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "value", "input": "brake_pressed", "value": True},
        {"kind": "drop", "input": "soc"},
        {"kind": "reset", "part": "motor"},
        {"kind": "stall"},
    ],
    ids=["brake", "bms", "motor", "stall"],
)
def test_no_loss_while_the_engine_charges_makes_the_car_lurch(car, fault):
    driven = Driven(car, fault | {"at_s": 10, "for_s": 2}, kmh=LIFT_OFF_KMH, soc=EMPTY[car])
    assert driven.during(9, 9.9, "battery_power_w").max() < -1000
    assert driven.excess["torque"] < 0.05


def test_it_is_the_limit_on_opposing_torque_that_makes_it_so():
    lost = {"kind": "reset", "part": "motor", "at_s": 10, "for_s": 2}
    assert (
        Driven("parallel-phev", lost, kmh=LIFT_OFF_KMH, soc=0.25, values={"guard.opposing_max_g": 1}).excess["torque"]
        > 0.1
    )


def test_a_motor_behind_the_gearbox_fills_the_hole_of_a_shift():
    def least_share(position):
        values = {"driveline.motor_position": position, "driveline.motor_ratio": 1 + (position == "after-gearbox")}
        car = Driven(
            "parallel-phev", kmh=[[0, 30], [20, 100]], soc=0.3, values=values | {"engine.stopping": "never"}
        ).car
        shifts = [row for row in np.flatnonzero(np.diff(car["gear"])) if 300 < row < 1900]
        return min(car["wheel_torque_nm"][row + 14] / car["wheel_torque_demand_nm"][row + 14] for row in shifts)

    assert (least_share("before-gearbox"), least_share("after-gearbox") > 0.7) == (0, True)


@pytest.mark.parametrize("car", CARS[:2])
def test_a_touch_of_the_pedal_at_rest_does_not_open_the_throttle(car):
    driven = Driven(car, kmh=[[0, 0], [2, 0], [8, 3]], soc=EMPTY[car], values={"engine.drag_nm": 0})
    assert driven.car["speed_kmh"][-1] > 2.5
    assert driven.during(0, 8, "engine_torque_cmd_nm").max() < 40


@pytest.mark.parametrize("plant", ["dynamic", "quasi-static"])
@pytest.mark.parametrize("car", ["parallel-cvt", "power-split", "series-phev"])
def test_the_engine_holds_the_window_through_a_long_stop(car, plant):
    calibration = load_calibration(car, {"vehicle.auxiliary_power_w": 1500})
    low, times_s = calibration.values.battery.soc_min, np.array([0.0, 900])
    assert (
        simulate(calibration, Cycle("stop", times_s, 0 * times_s, 0 * times_s), soc=low + 0.01, plant=plant).soc_min
        > low - 0.001
    )


@pytest.mark.parametrize("rate_hz", [20, 100, 1000])
@pytest.mark.parametrize("soc", [0.35, 0.7])
def test_hard_braking_after_full_power_does_not_race_the_generator(soc, rate_hz):
    driven = Driven("power-split", kmh=[[0, 0], [1, 0], [9, 80], [13.5, 0], [15, 0]], soc=soc, rate_hz=rate_hz)
    assert driven.car["generator_speed_rpm"].max() == pytest.approx(9700, abs=400)


@pytest.mark.parametrize("car", CARS[2:])
def test_the_motors_speed_limit_is_the_cars_top_speed(car):
    driven = Driven(car, kmh=[[0, 40], [15, 120]], soc=0.6, values={"motor.speed_max_rpm": 5000})
    assert (driven.car["motor_speed_rpm"].max(), driven.faults) == (pytest.approx(4975, abs=50), set())


@pytest.mark.parametrize("car", CARS)
def test_frozen_cells_keep_their_voltage_with_no_limit_from_the_bms(tmp_path, car):
    wiring = changed_map(tmp_path, car, without=["discharge_power_limit", "charge_power_limit"])
    driven = Driven(car, kmh=[[0, 0], [1, 0], [12, 110], [40, 130], [46, 0]], soc=0.6, ambient_c=-25, wiring=wiring)
    battery = load_calibration(car).values.battery
    assert 0.99 < driven.car["battery_voltage_v"].min() / (battery.series * battery.cell_voltage_min_v) < 1.3


@pytest.mark.parametrize("car", CARS)
def test_a_wheel_that_locks_is_ridden_out_only_if_asked(car):
    locks = {"kind": "value", "input": "vehicle_speed", "value": 0, "at_s": 14, "for_s": 0.3}
    assert "speed" in Driven(car, locks).faults
    assert Driven(car, locks, values={"ecu.speed_bridge_s": 0.5}).faults <= {"guard"}
    assert (
        14.45
        < Driven(car, locks | {"value": 250, "for_s": 1}, values={"ecu.speed_bridge_s": 0.5}).flagged("speed")[0]
        < 14.55
    )


@pytest.mark.parametrize("car", CARS)
def test_an_engine_that_does_not_start_is_flagged_and_its_starter_rests(car):
    driven = Driven(car, {"kind": "stall", "at_s": 0}, kmh=[[0, 0], [1, 0], [14, 100], [40, 100]], soc=EMPTY[car])
    assert "engine_withdrawn" in driven.faults
    assert 0 < driven.controller["engine_run"].mean() < 0.25


@pytest.mark.parametrize("part", ["engine", "motor"])
def test_a_part_that_was_withdrawn_sees_its_enable_low_when_it_returns(part):
    driven = Driven("parallel-cvt", {"kind": "value", "input": f"enable.{part}", "value": False, "at_s": 5, "for_s": 1})
    assert (driven.during(6.05, 6.15, f"{part}_enable").any(), driven.during(6.3, 9, f"{part}_enable").all()) == (0, 1)


@pytest.mark.parametrize("car", CARS)
@pytest.mark.parametrize("part", ["engine", "motor"])
def test_a_part_that_resets_and_locks_comes_back(car, part):
    driven = Driven(car, {"kind": "reset", "part": part, "at_s": 19, "for_s": 0.5}, soc=EMPTY[car])
    assert (driven.during(31, 36, "faults").any(), driven.car["speed_kmh"][-1] > 28) == (False, True)


@pytest.mark.parametrize("car", CARS)
def test_us06_gives_no_warning_and_its_comfort_is_that_of_the_trace(car):
    calibration = load_calibration(car)
    drive, vehicle = simulate(calibration, load_cycle("us06")), calibration.values.vehicle
    trace, comfort = drive.trace, drive.comfort
    recent = np.lib.stride_tricks.sliding_window_view(np.r_[np.zeros(29), trace["wheel_torque_demand_nm"]], 30)
    error_nm = np.maximum(
        trace["wheel_torque_nm"] - recent.max(1).clip(0), recent.min(1).clip(None, 0) - trace["wheel_torque_nm"]
    )
    assert comfort.torque_error_max_g == pytest.approx(
        error_nm.max().clip(0) / (9.81 * vehicle.mass_kg * vehicle.wheel_radius_m), abs=1e-6
    )
    assert comfort.shifts_per_min == pytest.approx(np.count_nonzero(np.diff(trace.get("gear", [0]))) / 10)
    assert (comfort.starts_per_min, drive.warnings) == (pytest.approx(drive.engine_starts / 10), ())
    speed_m_s = trace["speed_kmh"] / 3.6
    accelerations = np.where(speed_m_s[1:] > 0, np.diff(speed_m_s) * 100, np.nan)
    assert comfort.jerk_max_m_s3 == pytest.approx(
        np.nanmax(np.abs(accelerations[10:] - accelerations[:-10])) * 10, rel=1e-3
    )
