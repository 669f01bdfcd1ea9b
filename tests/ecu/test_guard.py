"""Each limit, from both sides: a command just inside passes untouched, and one outside is held to it."""

import math
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

from aecms.calibration import load_calibration
from tests.probes import compiled

SHAFT_RAD_S = 20 / 0.305 * 2.7  # at 20 m/s and a ratio of 1
WEIGHT_NM = 9.81 * 1294 * 0.305
FACTS = {
    "torque_allowed": True,
    "lead_s": 0.05,
    "speed_m_s": 20,
    "demand_nm": 5000,
    "setting": 1,
    "reversing": False,
    "electric": False,
    "declutched": False,
} | dict.fromkeys(
    ("engine_limit_nm", "motor_limit_nm", "regen_limit_nm", "discharge_limit_w", "charge_limit_w"), math.inf
)
NOTHING = {
    "engine_nm": 0,
    "motor_nm": 0,
    "ratio": 1,
    "generator_nm": 0,
    "gear": 1,
    "engine_run": True,
    "fuel_cut": False,
}
BRAKING = {"demand_nm": -5000}
STRONG_PACK = {"battery.discharge_max_kw": 100, "battery.charge_max_kw": 100}


def electric_w(torque_nm):
    """The formula that the reference motor's map comes from."""
    return (
        torque_nm * SHAFT_RAD_S + 0.16 * torque_nm**2 + 3 * abs(torque_nm) + 0.8 * SHAFT_RAD_S + 0.002 * SHAFT_RAD_S**2
    )


@cache
def probe():
    return compiled(Path(__file__).with_name("guarded.pyx"))


def guarded_type():
    return probe().Guarded


@pytest.fixture(scope="module")
def guard():
    guarded = guarded_type()

    def check(command, facts=(), step_s=1.0, values=()):
        return guarded(load_calibration(overrides=values))(FACTS | dict(facts), NOTHING, NOTHING | command, step_s)

    return check


@pytest.mark.parametrize(
    ("name", "limit", "facts", "step_s", "values"),
    [
        ("engine_nm", 60, {"engine_limit_nm": 60}, 1, {}),
        ("engine_nm", 147.5, {"setting": 4000 * math.pi / 30 / SHAFT_RAD_S}, 1, {}),
        ("engine_nm", 10, {}, 0.01, {}),
        ("engine_nm", 205 / 2.7 / 0.92, {"demand_nm": 200}, 1, {}),
        ("engine_nm", 5 / 2.7 / 0.92, BRAKING, 1, {}),
        ("engine_nm", 100 / 2.7 / 0.92, {}, 1, {"guard.wheel_torque_max_nm": 100}),
        ("engine_nm", 0.05 * WEIGHT_NM / 2.7 / 0.92, {}, 1, {"guard.acceleration_max_g": 0.05}),
        ("motor_nm", 30, {"motor_limit_nm": 30}, 1, {}),
        ("motor_nm", -30, BRAKING | {"regen_limit_nm": 30}, 1, {}),
        ("motor_nm", 150, {}, 1, STRONG_PACK),
        ("motor_nm", -30000 / (2 * SHAFT_RAD_S), BRAKING | {"setting": 2}, 1, STRONG_PACK),
        ("motor_nm", 15, {}, 0.01, {}),
        ("motor_nm", -15, BRAKING, 0.01, {}),
        ("motor_nm", 40, {"discharge_limit_w": electric_w(40)}, 1, {}),
        ("motor_nm", -40, BRAKING | {"charge_limit_w": -electric_w(-40)}, 1, {}),
        ("motor_nm", 40, {}, 1, {"battery.discharge_max_kw": electric_w(40) / 1000}),
        ("motor_nm", -105 / 2.7 * 0.92, {"demand_nm": -100}, 1, {}),
        ("motor_nm", -5 / 2.7 * 0.92, {}, 1, {}),
        ("ratio", 3.172, {}, 10, {}),
    ],
)
def test_a_limit_holds_and_is_no_tighter_than_it_should_be(guard, name, limit, facts, step_s, values):
    assert guard({name: 0.99 * limit}, facts, step_s, values) == (NOTHING | {name: 0.99 * limit}, False)
    command, acted = guard({name: 2 * limit}, facts, step_s, values)
    assert command == pytest.approx(NOTHING | {name: limit}, rel=0.003)
    assert acted


def test_the_ratio_keeps_its_range_and_its_slew_limit(guard):
    assert [guard({"ratio": ratio}, step_s=step_s)[0]["ratio"] for ratio, step_s in ((0, 1), (3, 0.01))] == [
        0.529,
        1.02,
    ]


def test_too_much_drive_is_taken_from_the_motor_first(guard):
    command, _ = guard({"engine_nm": 80, "motor_nm": 50}, {"demand_nm": 100 * 2.7 * 0.92 - 5})
    assert command == pytest.approx(NOTHING | {"engine_nm": 80, "motor_nm": 20})


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("name", ["engine_nm", "motor_nm", "ratio", "speed_m_s", "demand_nm"])
def test_anything_that_is_not_a_number_gives_no_torque(guard, name, bad):
    command, facts = ({name: bad}, {}) if name in NOTHING else ({}, {name: bad})
    assert guard({"engine_nm": 50, "motor_nm": 20} | command, facts) == (NOTHING, True)


def test_an_unknown_limit_counts_as_zero_and_so_does_no_permission(guard):
    unknown = dict.fromkeys(("engine_limit_nm", "motor_limit_nm"), math.nan)
    for facts in (unknown, {"torque_allowed": False}):
        assert guard({"engine_nm": 50, "motor_nm": 20}, facts)[0] == NOTHING


def test_the_engine_may_outdo_the_demand_only_by_what_the_wheels_could_bear_without_the_motor(guard):
    most_nm = (105 + 0.045 * WEIGHT_NM) / 2.7 / 0.92
    inside = {"engine_nm": 0.99 * most_nm, "motor_nm": -0.99 * most_nm + 40}
    assert guard(inside, {"demand_nm": 100}) == (NOTHING | inside, False)
    command, acted = guard({"engine_nm": 130, "motor_nm": -90}, {"demand_nm": 100})
    assert (command["engine_nm"], acted) == (pytest.approx(most_nm), True)


@pytest.mark.parametrize("values", [{"driveline.shaft_max_rpm": 1690}, {"motor.speed_max_rpm": 1690}])
def test_a_shaft_that_turns_too_fast_gets_no_drive_but_may_brake(guard, values):
    drive = {"engine_nm": 50, "motor_nm": 20}
    assert guard(drive, {"speed_m_s": 19.9}, values=values) == (NOTHING | drive, False)
    assert guard(drive, {"speed_m_s": 20.1}, values=values) == (NOTHING, True)
    assert guard({"motor_nm": -20}, BRAKING | {"speed_m_s": 20.1}, values=values)[0]["motor_nm"] == -20


def test_near_rest_a_motor_that_would_draw_power_to_brake_is_let_go():
    guarded = guarded_type()(load_calibration("parallel-phev"))
    facts = FACTS | BRAKING | {"speed_m_s": 0.05, "discharge_limit_w": 400}
    assert guarded(facts, NOTHING, NOTHING | {"motor_nm": -100}, 1)[0]["motor_nm"] == 0


@pytest.mark.parametrize(
    ("engine_nm", "demand_nm", "limit_nm"),
    [
        ((0, 0), 200, 205 / 2.7 / 0.92),  # it fills in for an engine that gives nothing yet
        ((30, 50), 200, 205 / 2.7 / 0.92 - 50),  # by the most that the engine may give
        ((30, 50), 200, -30 - 5 / 2.7 * 0.92),  # and holds back the least
        ((140, 140), 0, -(5 + 0.045 * WEIGHT_NM) / 2.7 / 0.92 - 5 / 2.7 * 0.92),
    ],
)
def test_a_motor_that_follows_the_engine_is_held_to_what_the_engine_gives(engine_nm, demand_nm, limit_nm):
    guarded, facts = guarded_type()(load_calibration()), FACTS | {"demand_nm": demand_nm}
    assert guarded.motor(facts, engine_nm, 0.99 * limit_nm) == (0.99 * limit_nm, False)
    assert guarded.motor(facts, engine_nm, 1.2 * limit_nm) == (pytest.approx(limit_nm), True)
    assert guarded.motor(facts | {"torque_allowed": False}, engine_nm, limit_nm) == (0, True)
    assert guarded.motor(facts, engine_nm, math.nan) == (0, True)
    assert guarded.motor(facts, (0, math.nan), limit_nm) == (0, True)


def test_only_the_maps_own_ids_may_be_sent_and_only_on_their_own_bus():
    may_send = probe().sendable
    assert [may_send([(0, 5), (1, 7)], *frame) for frame in [(0, 5), (1, 7), (1, 5), (0, 6)]] == [1, 1, 0, 0]


def test_a_layout_without_a_row_in_the_guards_table_gets_no_other_layouts_guard():
    calibration = load_calibration()
    with pytest.raises(NotImplementedError, match=r"tandem has no row in ecu/guard"):
        guarded_type()(calibration, SimpleNamespace(values=calibration.values, layout=SimpleNamespace(family="tandem")))
