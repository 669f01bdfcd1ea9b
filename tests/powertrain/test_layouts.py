"""What every command of the other layouts must keep to, and how good it is."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aecms.control.controller import Controller
from aecms.errors import InputError
from tests import oracle
from tests.oracle import RAD_S_PER_RPM
from tests.powertrain.drivetrains import CARS, SHIPPED, Drivetrain, car, least_cost_g_s, settings_of

STRATEGIES = [
    {"aging": "off"},
    {"severity_threshold": 1},
    {"aging": "cap", "severity_threshold": 1},
    {"aging": "priced", "wear_price_g_per_ah": 4},
    {"cvt": "ool"},
    {"braking": "weighed"},
]
ALWAYS_RUNNING = {"engine.stopping": "never"}
states = st.fixed_dictionaries(
    {
        "speed_m_s": st.floats(0, 48),
        "wheel_torque_demand_nm": st.floats(-3000, 3000) | st.floats(-50, 500),
        "soc": st.floats(0, 1) | st.floats(0.25, 0.55),
        "battery_temp_c": st.floats(-30, 70),
    }
)
LIMITS = {
    "discharge_power_limit_w": 40e3,
    "charge_power_limit_w": 40e3,
    "engine_torque_limit_nm": 160,
    "motor_torque_limit_nm": 220,
    "regen_torque_limit_nm": 220,
}
published = st.fixed_dictionaries({name: st.just(math.inf) | st.floats(0, most) for name, most in LIMITS.items()})


def carried_out(calibration, speed_m_s, out, gear=None):
    """The drivetrain as the command leaves it, and the engine torque that enters it."""
    if calibration.values.driveline.layout == "parallel-phev":
        return Drivetrain(calibration, speed_m_s, gear or out.gear), out.engine_torque_nm
    train = Drivetrain(calibration, speed_m_s, out.engine_speed_rpm * RAD_S_PER_RPM)
    return train, -out.generator_torque_nm / train.sun_share


@pytest.mark.parametrize("name", CARS)
@settings(max_examples=200)
@given(
    strategy=st.sampled_from(STRATEGIES),
    state=states,
    limits=published,
    measured=st.none() | st.tuples(st.floats(0, 1), st.floats(0, 150), st.booleans()),
)
def test_command_keeps_every_limit_and_never_exceeds_the_demand(name, strategy, state, limits, measured):
    calibration, demand_nm, sensors = car(name, **strategy), state["wheel_torque_demand_nm"], {}
    if measured:
        choices = settings_of(calibration, state["speed_m_s"])
        setting = choices[round(measured[0] * (len(choices) - 1))]
        sensors = {"gear": setting} if setting < 13 else {"engine_speed_rpm": setting / RAD_S_PER_RPM}
        sensors |= {"engine_torque_nm": measured[1], "engine_running": measured[2]}
    out = Controller(calibration).step(**state, **limits, **sensors, step_s=1)
    train, engine_nm = carried_out(calibration, state["speed_m_s"], out, sensors.get("gear"))
    values, drag_nm = calibration.values, calibration.values.engine.drag_nm * out.engine_fuel_cut

    assert out.engine_speed_rpm <= values.driveline.shaft_max_rpm + 1e-6
    assert abs(train.generator_rad_s) <= values.generator.speed_max_rpm * RAD_S_PER_RPM + 1e-6
    assert 0 <= out.engine_torque_nm <= oracle.engine_max_nm(calibration, train.engine_rad_s) + 1e-6
    assert (
        max(engine_nm, out.engine_torque_nm) <= limits["engine_torque_limit_nm"] * out.engine_run + 1e-6
        if out.engine_run
        else not engine_nm or sensors["engine_running"]  # the generator slows one that it has had to stop
    )
    assert engine_nm <= train.engine_max_nm + 1e-6
    assert measured or out.engine_torque_nm == pytest.approx(engine_nm, abs=1e-6)
    assert abs(out.motor_torque_nm) <= train.motor_max_nm + 1e-6
    assert -limits["regen_torque_limit_nm"] <= out.motor_torque_nm <= limits["motor_torque_limit_nm"]

    low_w, high_w = oracle.power_limits_w(calibration, state["soc"], state["battery_temp_c"])
    low_w = max(low_w, -limits["charge_power_limit_w"]) * (state["soc"] < values.battery.soc_max)
    high_w = min(high_w, limits["discharge_power_limit_w"]) * (state["soc"] > values.battery.soc_min)
    assert out.battery_power_w == pytest.approx(train.battery_w(engine_nm, out.motor_torque_nm), abs=1e-6)
    assert low_w - 0.01 <= out.battery_power_w <= max(high_w, values.vehicle.auxiliary_power_w) + 0.01
    assert out.wheel_torque_nm == pytest.approx(train.wheel_nm(engine_nm - drag_nm, out.motor_torque_nm), abs=1e-6)
    assert min(demand_nm, 0) - 1e-6 <= out.wheel_torque_nm <= max(demand_nm, 0) + 1e-6


def moments(calibration, count):
    target, band = calibration.values.control.soc_target, calibration.values.control.soc_band or 0.18
    low, high = [0.1, 0, target - band, -10], [45, 1, target + band, 50]
    for speed_m_s, share, soc, temp_c in np.random.default_rng(7).uniform(low, high, (count, 4)):
        yield speed_m_s, share**2 * min(2000, 25_000 / speed_m_s), soc, temp_c


def step(calibration, speed_m_s, demand_nm, soc, temp_c):
    return Controller(calibration).step(
        speed_m_s=speed_m_s, wheel_torque_demand_nm=demand_nm, soc=soc, battery_temp_c=temp_c, step_s=1
    )


@pytest.mark.parametrize("name", CARS[:4])
@pytest.mark.parametrize("strategy", STRATEGIES[:4])
def test_a_demand_within_reach_is_met(name, strategy):
    calibration, met = car(name, **strategy), 0
    for speed_m_s, demand_nm, soc, temp_c in moments(calibration, 40):
        if np.isfinite(least_cost_g_s(calibration, speed_m_s, 1.02 * demand_nm, soc, temp_c, 0)):
            assert step(calibration, speed_m_s, demand_nm, soc, temp_c).wheel_torque_nm == pytest.approx(demand_nm)
            met += 1
    assert met > 25


@pytest.mark.parametrize("name", ["parallel-cvt", *CARS])
@pytest.mark.parametrize(
    ("low_soc", "limits"),
    [(False, {}), (True, {}), (False, {"motor_torque_limit_nm": 15}), (False, {"engine_torque_limit_nm": 50})],
)
def test_more_pedal_never_gives_less_torque(name, low_soc, limits):
    calibration = car(name)
    soc = calibration.values.battery.soc_min + 0.001 if low_soc else calibration.values.control.soc_target
    for speed_m_s in (1, 6, 17, 30, 42):
        moment = {"speed_m_s": speed_m_s, "soc": soc, "battery_temp_c": 30, "step_s": 1, **limits}
        torques_nm = [
            Controller(calibration).step(wheel_torque_demand_nm=demand_nm, **moment).wheel_torque_nm
            for demand_nm in np.geomspace(100, 5000, 25)
        ]
        assert np.all(torques_nm >= 0.98 * np.maximum.accumulate(torques_nm) - 1), speed_m_s


def test_an_engine_with_one_speed_is_tabulated():
    calibration = car("series-phev", {"driveline.shaft_min_rpm": 4999.999999999999, "driveline.shaft_max_rpm": 5000})
    assert step(calibration, 20, 400, 0.25, 30).engine_speed_rpm == pytest.approx(5000)


def excess_costs(name, count):
    """Over brute force, in units of 0.2 % or 0.002 g/s."""
    calibration, excess = car(name, ALWAYS_RUNNING, aging="off", adaptation="fixed"), []
    for speed_m_s, demand_nm, soc, temp_c in moments(calibration, count):
        out = step(calibration, speed_m_s, demand_nm, soc, temp_c)
        least_g_s = least_cost_g_s(calibration, speed_m_s, demand_nm, soc, temp_c, out.equivalence_factor_g)
        if np.isfinite(least_g_s):
            train, engine_nm = carried_out(calibration, speed_m_s, out)
            fuel_g_s = oracle.fuel_g_s(calibration, train.engine_rad_s, engine_nm)
            cost_g_s = oracle.cost_g_s(
                calibration, fuel_g_s, out.battery_power_w, soc, temp_c, out.equivalence_factor_g
            )
            excess.append((cost_g_s - least_g_s) / (0.002 * max(1, abs(least_g_s))))
    assert len(excess) > 0.7 * count
    return np.array(excess)


@pytest.mark.parametrize("name", CARS[:4])
@pytest.mark.parametrize("count", [120, pytest.param(2000, marks=pytest.mark.slow)])
def test_split_costs_nearly_as_little_as_brute_force(name, count):
    excess = excess_costs(name, count)
    assert np.mean(excess <= 1) >= 0.99
    assert excess.max() <= 4


@pytest.mark.parametrize("name", SHIPPED)
def test_controller_names_the_measurement_that_its_layout_needs(name):
    with pytest.raises(InputError, match="gear" if name == "parallel-phev" else "engine_speed_rpm"):
        Controller(car(name)).step(speed_m_s=9, wheel_torque_demand_nm=9, soc=0.5, battery_temp_c=30, cvt_ratio=1)


@pytest.mark.parametrize(
    ("name", "changes", "advice"),
    [
        ("parallel-cvt", {"driveline.layout": "parallel-phev"}, "Add gears.csv"),
        ("parallel-cvt", {"driveline.layout": "series-phev"}, "Add generator-loss.csv"),
        ("parallel-cvt", {"engine.stopping": "never"}, "does not read engine.stopping"),
        ("parallel-cvt", {"control.trip_km": 40}, "Give control.soc_band too"),
        ("series-phev", {"driveline.ring_to_sun": 2}, "power-split would"),
        ("series-phev", {"generator.power_max_kw": 0}, "needs generator.power_max_kw"),
        ("power-split", {"generator.torque_max_nm": 500}, "generator.loss_map covers"),
        ("parallel-phev", {"driveline.motor_ratio": 2}, "before the gearbox has no"),
        ("parallel-phev", {"driveline.gear_ratios": {"x": [1, 3], "y": [3, 1]}}, "none left out"),
        ("parallel-phev", {"driveline.gear_ratios": {"x": [1, 2], "y": [1, 3]}}, "rises to 3 in gear 2"),
    ],
)
def test_a_set_that_does_not_fit_its_layout_is_refused(name, changes, advice):
    with pytest.raises(InputError, match=advice):
        car(name).with_values(changes)
