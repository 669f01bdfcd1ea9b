"""Reverse, creep, the clutch, driver modes and hot parts, judged by what the car does."""

import numpy as np
import pytest

from tests.bench import CARS, Driven, changed_map

AWAY_KMH = [[0, 0], [3, 0], [9, 30], [15, 30]]
STANDING_KMH = [[0, 0], [12, 0]]
REVERSE = 'reverse_gear = { signal = "VCU_Demand.Gear", one_of = ["Reverse"] }'
MODE = 'driver_mode = { signal = "VCU_Cabin.DriverMode" }'


def told(at_s, **what):
    return {"at_s": at_s, **what}


def lie(name, value, at_s=0):
    return {"kind": "value", "input": name, "value": value, "at_s": at_s}


@pytest.mark.parametrize("car", [*CARS, "formula-hybrid"])
@pytest.mark.parametrize("limit_kmh", [0, 10])
def test_every_car_reverses_up_to_its_limit_and_only_if_calibrated(tmp_path, car, limit_kmh):
    wiring = changed_map(tmp_path, car, more=REVERSE) if car in CARS else None
    values, driver = {"pedals.reverse_kmh": limit_kmh}, [told(0, selector="reverse")]
    driven = Driven(car, kmh=AWAY_KMH, values=values, wiring=wiring, driver=driver)
    assert -limit_kmh <= driven.car["speed_kmh"].min() <= -0.9 * limit_kmh
    assert driven.excess["torque"] < 0.03
    assert driven.faults == set()


def test_an_inverter_gets_a_direction_or_else_a_negative_torque():
    family, formula = (
        Driven(car, kmh=AWAY_KMH, driver=[told(0, selector="reverse")]) for car in ("family-hybrid", "formula-hybrid")
    )
    assert family.during(4, 5, "motor_torque_cmd_nm").max() < 0 < formula.during(4, 5, "motor_torque_cmd_nm").min()
    assert formula.during(4, 5, "motor_reverse").all()


def test_a_reverse_switch_that_closes_at_speed_ends_the_torque_and_turns_nothing():
    driven = Driven("formula-hybrid", lie("reverse_gear", True, 10), kmh=AWAY_KMH)
    assert not driven.controller["motor_reverse"].any()
    assert not driven.during(10.05, 15, "motor_enable").any()


def test_a_motor_that_turns_the_wrong_way_in_reverse_is_disabled():
    wrong = {"kind": "gain", "part": "motor", "value": -1, "at_s": 0}
    assert "motor_torque" in Driven("family-hybrid", wrong, kmh=AWAY_KMH, driver=[told(0, selector="reverse")]).faults


@pytest.mark.parametrize("without", [(), ("wheel_torque_demand",)])
@pytest.mark.parametrize("car", CARS)
def test_a_creeping_car_follows_the_cycle_and_raises_no_fault(tmp_path, car, without):
    wiring = changed_map(tmp_path, car, without=without, more='brake_pedal = { signal = "VCU_Demand.BrakePedal" }')
    driven = Driven(car, values={"pedals.creep_g": 0.05}, wiring=wiring)
    assert (driven.faults, driven.excess["torque"] < 0.03) == (set(), True)
    assert driven.during(27.5, 28.2, "speed_kmh").max() == 0


def test_creep_does_not_come_back_by_itself_after_a_fault():
    lost = {"kind": "drop", "input": "vehicle_speed", "at_s": 4, "for_s": 0.5}
    foot_off = [told(2, accelerator_pct=0)]
    driven = Driven("family-hybrid", lost, kmh=STANDING_KMH, values={"pedals.creep_g": 0.05}, driver=foot_off)
    assert driven.during(3, 4, "wheel_torque_nm").min() > 150
    assert (driven.during(8, 12, "mode") == 1).all()
    assert driven.during(5, 12, "wheel_torque_nm").max() < 1


@pytest.mark.parametrize("how", [{"selector": "neutral"}, {"clutch": "pressed"}])
def test_a_blip_revs_the_engine_short_of_its_limit_and_leaves_the_motor_alone(how):
    driver = [told(0, **how), told(4, for_s=4, accelerator_pct=100)]
    driven = Driven("formula-hybrid", kmh=STANDING_KMH, driver=driver)
    assert 5000 < driven.car["engine_speed_rpm"].max() < 13000
    assert (abs(driven.car["motor_torque_nm"]).max(), driven.car["speed_kmh"].max()) == pytest.approx((0, 0), abs=0.1)


def test_a_gear_sensor_that_says_neutral_in_gear_gives_no_more_than_the_demand():
    assert Driven("formula-hybrid", lie("gear", 0.0, 5), kmh=AWAY_KMH).excess["torque"] < 0.03


def test_the_fuel_is_not_cut_while_the_clutch_is_pressed():
    cuts = (
        Driven("formula-hybrid", driver=driver).during(19, 22, "engine_fuel_cut").any()
        for driver in ([], [told(17, clutch="pressed")])
    )
    assert list(cuts) == [True, False]


@pytest.mark.parametrize("car", CARS)
def test_the_modes_spend_hold_and_charge(tmp_path, car):
    wiring, cruise = changed_map(tmp_path, car, more=MODE), [[0, 60], [150, 60]]
    drives = {
        mode: Driven(car, kmh=cruise, soc=0.55, rate_hz=20, wiring=wiring, driver=[told(0, mode=mode)])
        for mode in ("electric", "hold", "charge")
    }
    spent, held, charged = (each.car["soc"][-1] - 0.55 for each in drives.values())
    assert spent < min(held, -0.005) < 0.02 < charged
    assert abs(held) < 0.045
    assert all(each.faults == set() and each.car["soc"].min() > 0.3 for each in drives.values())
    if car != "parallel-cvt":  # whose engine always turns
        assert drives["electric"].during(25, 35, "fuel_g_s").max() == 0


@pytest.mark.parametrize(
    ("name", "halfway_c", "column", "full"),
    [
        ("motor_temp", 142.5, "motor_torque_nm", 202),
        ("inverter_temp", 90.0, "motor_torque_nm", 202),
        ("coolant_temp", 118.5, "engine_torque_nm", 213.7),
    ],
)
def test_a_part_halfway_through_its_derating_gives_half(name, halfway_c, column, full):
    driven = Driven("family-hybrid", lie(name, halfway_c), kmh=[[0, 0], [1, 0], [4, 120], [12, 120]])
    assert np.max(driven.car[column]) == pytest.approx(full / 2, rel=0.06)


def test_a_motor_before_the_gearbox_stands_still_in_neutral_and_the_engine_keeps_its_published_limit(tmp_path):
    driver = [told(0, selector="neutral", mode="electric"), told(3, accelerator_pct=60)]
    wiring = changed_map(tmp_path, "parallel-phev", without=("forward_gear",), more=MODE)
    how = {"values": {"driveline.shifting": "followed"}, "wiring": wiring, "driver": driver, "soc": 0.6}
    driven = Driven("parallel-phev", lie("engine_torque_limit", 20.0), kmh=STANDING_KMH, **how)
    assert (driven.car["engine_torque_nm"].max(), driven.car["motor_torque_nm"].max()) == pytest.approx(
        (20, 0), abs=0.1
    )


@pytest.mark.parametrize(("how", "moves"), [({"selector": "neutral"}, True), ({"clutch": "pressed"}, False)])
def test_in_electric_mode_a_motor_behind_the_gearbox_drives_in_neutral_but_not_behind_the_clutch_pedal(how, moves):
    driven = Driven("formula-hybrid", kmh=AWAY_KMH, driver=[told(0, mode="electric", **how)])
    assert (driven.car["speed_kmh"].max() > 25) == moves


def test_a_motor_behind_the_gearbox_never_turns_the_engine_backwards(tmp_path):
    reverse = [told(0, selector="reverse")]
    assert (
        Driven("formula-hybrid", lie("gear", 1.0), lie("clutch_pressed", False), driver=reverse).car["speed_kmh"].min()
        == 0
    )
    values = {"driveline.motor_position": "after-gearbox", "pedals.reverse_kmh": 10}
    wiring = changed_map(tmp_path, "parallel-phev", more=REVERSE)
    automated = Driven("parallel-phev", kmh=AWAY_KMH, values=values, wiring=wiring, driver=reverse)
    assert (automated.car["speed_kmh"].min() < -9, automated.car["engine_torque_nm"].max()) == (True, 0)
