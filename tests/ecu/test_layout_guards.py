"""The guard's torque checks for a gearbox and for two machines, against the layouts' own physics."""

import math
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.ecu.test_guard import FACTS, NOTHING, guarded_type
from tests.powertrain.drivetrains import CARS, Drivetrain, car, settings_of


@cache
def guard_of(name):
    return guarded_type()(car(name))


@pytest.fixture(scope="module", autouse=True)
def _compiled_before_any_deadline():
    guarded_type()


def guarded(name, command, setting, **facts):
    gear = int(setting) if setting < 13 else 1
    return guard_of(name)(FACTS | {"setting": setting} | facts, NOTHING, NOTHING | {"gear": gear} | command, 1.0)


@pytest.mark.parametrize("name", CARS[:4])
@settings(max_examples=200)
@given(
    asked=st.fixed_dictionaries({part: st.floats(-400, 400) for part in ("engine_nm", "motor_nm", "generator_nm")}),
    speed_m_s=st.floats(0, 45),
    place=st.floats(0, 1),
    demand_nm=st.floats(-2000, 2000),
    limits_w=st.tuples(*[st.just(math.inf) | st.floats(0, 30e3)] * 2),
)
def test_whatever_is_asked_wheels_and_pack_get_no_more_than_they_may(
    name, asked, speed_m_s, place, demand_nm, limits_w
):
    choices, values = settings_of(car(name), speed_m_s), car(name).values
    setting = choices[round(place * (len(choices) - 1))]
    facts = {
        "speed_m_s": speed_m_s,
        "demand_nm": demand_nm,
        "charge_limit_w": limits_w[0],
        "discharge_limit_w": limits_w[1],
    }
    out, _ = guarded(name, asked, setting, **facts)
    train = Drivetrain(car(name), speed_m_s, setting)
    engine_nm = out["engine_nm"] if train.geared else -out["generator_nm"] / train.sun_share

    assert all(min(0, asked[part]) <= out[part] <= max(0, asked[part]) for part in asked)
    assert engine_nm <= train.engine_max_nm + 1e-6 or not train.geared
    assert abs(out["motor_nm"]) <= train.motor_max_nm + 1e-6
    assert min(demand_nm, 0) - 5.001 <= train.wheel_nm(engine_nm, out["motor_nm"]) <= max(demand_nm, 0) + 5.001
    low_w, high_w = (
        min(limits_w[0], 1000 * values.battery.charge_max_kw),
        min(limits_w[1], 1000 * values.battery.discharge_max_kw),
    )
    assert (
        -low_w - 1.01
        <= train.battery_w(engine_nm, out["motor_nm"])
        <= max(high_w, values.vehicle.auxiliary_power_w) + 1.01
    )


@pytest.mark.parametrize(
    ("name", "setting"), [("power-split", 250), ("series-phev", 250), ("parallel-phev", 3), ("student", 3)]
)
def test_the_demand_is_held_from_both_sides(name, setting):
    train = Drivetrain(car(name), 20, setting)
    command = {"engine_nm": 50, "motor_nm": 20, "generator_nm": 0 if train.geared else -50 * train.sun_share}
    wheel_nm = train.wheel_nm(50, 20)
    assert guarded(name, command, setting, demand_nm=wheel_nm - 4.9) == (
        NOTHING | {"gear": 3 if train.geared else 1} | command,
        False,
    )
    assert guarded(name, command, setting, demand_nm=wheel_nm - 25)[1]


def test_the_generator_keeps_its_rating_and_the_published_limit():
    assert guarded("power-split", {"generator_nm": -70}, 200)[0]["generator_nm"] == -60
    assert guarded("power-split", {"generator_nm": -30}, 200, engine_limit_nm=36)[0]["generator_nm"] == pytest.approx(
        -10
    )
    assert guarded("power-split", {"generator_nm": -30}, 200, torque_allowed=False)[0]["generator_nm"] == 0
    assert guarded("power-split", {"generator_nm": math.nan, "motor_nm": 9}, 200) == (NOTHING, True)


@pytest.mark.parametrize(("asked", "sent"), [(1, 2), (2, 2), (6, 6), (7, 6), (-1, 2)])
def test_no_gear_is_sent_that_the_box_lacks_or_that_would_overspeed_the_engine(asked, sent):
    out, acted = guarded("parallel-phev", {"gear": asked}, 3)
    assert (out["gear"], acted) == (sent, asked != sent)


def test_an_engine_that_races_gets_no_fuel_and_one_that_races_the_generator_is_stopped():
    asked, top_rad_s = {"engine_nm": 50}, 5000 * math.pi / 30
    for engine_rad_s, speed_m_s, left in [
        (0.99 * top_rad_s, 40, asked),
        (1.01 * top_rad_s, 40, {"fuel_cut": True}),
        (0.99 * 10000 * math.pi / 30 / 3.6, 0, asked),
        (1.01 * 10000 * math.pi / 30 / 3.6, 0, {"engine_run": False}),
    ]:
        assert guarded("power-split", asked, engine_rad_s, speed_m_s=speed_m_s)[0] == NOTHING | left


def test_a_motor_that_the_wheels_overspeed_gets_no_drive_but_a_free_engine_may_still_charge():
    guard = guarded_type()(car("series-phev", {"motor.speed_max_rpm": 5000}))
    asked = NOTHING | {"engine_nm": 20, "generator_nm": -20, "motor_nm": 30}
    assert guard(FACTS | {"setting": 250}, NOTHING, asked, 1.0) == (asked | {"motor_nm": 0}, True)
