"""The controller as a program calls it: braking, start-stop and bad input."""

import math

import numpy as np
import pytest

from aecms.control.controller import Controller
from aecms.errors import InputError
from tests import oracle
from tests.cars import CARS, car

STATE = {"speed_m_s": 20, "wheel_torque_demand_nm": 300, "soc": 0.5, "battery_temp_c": 25}


def drive(controller, speed_m_s, demand_nm, **more):
    return controller.step(**STATE | {"speed_m_s": speed_m_s, "wheel_torque_demand_nm": demand_nm} | more)


def test_gentle_braking_recovers_the_front_axles_share():
    out = drive(Controller(car()), 15, -300)
    share = (1.62 + 0.58 * 300 / (0.305 * 1294 * 9.81)) / 2.66
    assert out.wheel_torque_nm == pytest.approx(-300 * share)
    assert out.battery_power_w < 0
    assert (out.fuel_g_s, out.engine_fuel_cut) == (0, True)


@pytest.mark.parametrize("name", CARS)
@pytest.mark.parametrize("speed_m_s", [4, 12, 30])
@pytest.mark.parametrize("demand_nm", [-30, -250, -2000])
def test_braking_recovers_as_much_as_brute_force(name, speed_m_s, demand_nm):
    calibration = car(name, aging="off")
    ratios = np.geomspace(*oracle.ratio_range(calibration, speed_m_s), 500)
    rad_s = oracle.shaft(calibration, speed_m_s, 0, ratios)[0]
    front_nm = demand_nm * (1.62 - 0.58 * demand_nm / (0.305 * 1294 * 9.81)) / 2.66
    motor_nm = front_nm * 0.92 / (ratios * 2.7) + calibration.values.engine.drag_nm
    powers_w = oracle.battery_w(calibration, rad_s, np.clip(motor_nm, -oracle.motor_max_nm(calibration, rad_s), 0))
    least_w = max(powers_w.min(), oracle.power_limits_w(calibration, 0.5, 25)[0])
    out = drive(Controller(calibration), speed_m_s, demand_nm)
    assert out.battery_power_w == pytest.approx(least_w, rel=0.01, abs=5)


def test_nothing_is_recovered_through_a_slipping_clutch_or_into_a_full_pack():
    assert drive(Controller(car()), 2, -500).battery_power_w == 0
    assert drive(Controller(car()), 20, -500, soc=0.7).motor_torque_nm == 0


def test_engine_starts_on_demand_and_stops_at_rest():
    controller = Controller(car())
    outs = [drive(controller, *moment) for moment in [(0, 0), (0, 300), (10, 200), (10, -200), (0, -200)]]
    assert [out.engine_run for out in outs] == [False, True, True, True, False]
    assert [out.fuel_g_s > 0 for out in outs] == [False, True, True, False, False]
    assert [outs[index].engine_speed_rpm for index in (0, 1, 4)] == pytest.approx([0, 800, 0])


def test_demand_that_hovers_at_zero_does_not_toggle_the_fuel():
    controller = Controller(car())
    cuts = [drive(controller, 20, demand_nm, cvt_ratio=0.6).engine_fuel_cut for demand_nm in (1, -1, 1, -1, -9, -1, 1)]
    assert cuts == [False, False, False, False, True, True, False]


def test_controllers_share_no_state():
    first, second = Controller(car()), Controller(car())
    before = drive(Controller(car()), 20, 300)
    for _ in range(5):
        drive(first, 20, 300, soc=0.35, step_s=60)
    assert drive(second, 20, 300) == before != drive(first, 20, 300)


def test_a_calibration_that_differs_only_in_a_table_is_another_car():
    table = car().flat()["engine.fuel_map"]
    thirsty = car().with_values({"engine.fuel_map": table | {"z": (1.1 * np.array(table["z"])).tolist()}})
    lean_g_s, thirsty_g_s = (
        drive(Controller(each), 20, 300, motor_torque_limit_nm=0).fuel_g_s for each in (car(), thirsty)
    )
    assert thirsty_g_s == pytest.approx(1.1 * lean_g_s, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("soc", 50),
        ("speed_m_s", -1),
        ("battery_temp_c", 298),
        ("charge_power_limit_w", -1),
        ("step_s", 0),
        ("cvt_ratio", 0),
    ]
    + [(name, math.nan) for name in [*STATE, "ambient_temp_c", "motor_torque_limit_nm"]],
)
def test_bad_input_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"{name} is .* must lie between"):
        Controller(car()).step(**STATE | {name: value})


def test_a_name_does_for_a_calibration_and_a_number_does_not():
    assert Controller("parallel-cvt").step(**STATE) == Controller(car()).step(**STATE)
    with pytest.raises(TypeError, match="a name, a path or a Calibration"):
        Controller(3)


def test_the_controller_counts_wear_from_its_first_step():
    controller = Controller(car())
    now = {"speed_m_s": 20, "wheel_torque_demand_nm": -900, "soc": 0.5, "battery_temp_c": 30, "step_s": 1}
    decision = [controller.step(**now) for _ in range(10)][-1]
    current_a = decision.battery_power_w / 108 / 3.5  # each cell's, at about its charging voltage
    assert controller._ah_eff == pytest.approx(-10 * decision.severity * current_a / 3600, rel=0.1)
