from dataclasses import astuple

import numpy as np
import pytest

from aecms import Controller, life, load_calibration, load_cycle, load_weather, simulate
from aecms.bus.signalmap import BusOptions, load_wiring
from aecms.ecu.node import EcuNode
from aecms.files.shipped import shipped
from aecms.runtime.odometer import Odometer, Wear
from tests.support import SHARED, needs_shared
from tests.vehicle import Ticking, packed

TARGET = {"control.life_target_km": 240_000}
CAR, US06, UDDS = load_calibration(overrides=TARGET), load_cycle("us06"), load_cycle("udds")
LIFE_AH = 319_282


def phoenix():
    return load_weather(SHARED / "data" / "weather" / "phoenix.csv")


def duty(calibration=CAR, years=11, **conditions):
    return life(calibration, US06, repeat=5, years=years, **conditions)


def fuel_to_target_l(result):
    return np.interp(240_000, result.trace["distance_km"], result.trace["fuel_l"])


@pytest.mark.parametrize(
    "conditions",
    [
        {"ambient_c": 40},
        pytest.param({"ambient_c": 30}, marks=pytest.mark.slow),
        {"ambient_c": 30, "earlier_cycles": [UDDS], "earlier_years": 3},
        pytest.param({"ambient_c": 40, "earlier_cycles": [UDDS], "earlier_years": 3}, marks=pytest.mark.slow),
    ],
)
def test_the_pack_lasts_as_far_as_the_target(conditions):
    result = duty(**conditions)
    assert result.end_of_life_km == pytest.approx(240_000, rel=0.05)
    assert result.off.end_of_life_km < 200_000


@needs_shared
def test_it_does_so_in_phoenix_without_chasing_the_seasons():
    result = duty(weather=phoenix())
    assert result.end_of_life_km == pytest.approx(240_000, rel=0.05)
    fifth_year = slice(4 * 365, 5 * 365 - 5)
    monthly_ah = np.diff(result.trace["ah_eff"])[fifth_year].reshape(12, 30).sum(axis=1)
    assert monthly_ah.max() > 2.5 * monthly_ah.min()
    assert np.ptp(result.trace["wear_price_g_per_ah"][fifth_year]) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("climate", [30, 40, pytest.param("phoenix", marks=needs_shared)])
def test_it_burns_hardly_more_than_the_best_constant_price(climate):
    conditions = {"weather": phoenix()} if climate == "phoenix" else {"ambient_c": climate}
    too_low, enough = 0, 1.5
    for _ in range(8):
        price = (too_low + enough) / 2
        fixed = duty(
            load_calibration(overrides={"control.aging": "priced", "control.wear_price_g_per_ah": price}), **conditions
        )
        if fixed.end_of_life_km >= 240_000:
            enough, best = price, fixed
        else:
            too_low = price
    assert fuel_to_target_l(duty(**conditions)) <= 1.003 * fuel_to_target_l(best)


def test_it_spends_nothing_where_the_pack_outlasts_the_target():
    result = life(CAR, UDDS, km_per_day=64.4, years=1, ambient_c=40)
    assert result.fuel_l == result.off.fuel_l


def test_the_state_of_health_makes_up_for_calendar_aging_that_the_odometer_cannot_see():
    result = duty(CAR.with_values({"aging.calendar_loss_pct": 1.2}))
    assert result.end_of_life_km == pytest.approx(240_000, rel=0.05)
    assert np.interp(240_000, result.trace["distance_km"], result.trace["ah_eff"]) < 0.7 * LIFE_AH


@pytest.mark.slow
def test_a_plug_in_reaches_a_target_by_burning_fuel():
    result = duty(load_calibration("series-phev", {"control.life_target_km": 400_000}), years=18)
    assert result.end_of_life_km == pytest.approx(400_000, rel=0.05)
    assert result.off.end_of_life_km < 300_000


def test_a_target_out_of_reach_is_said_to_be():
    weak = CAR.with_values({"aging.beta_low": 2e5, "aging.beta_high": 2e5})
    assert "out of reach" in duty(weak, years=1).warnings[1]


@pytest.mark.parametrize("plant", ["quasi-static", pytest.param("dynamic", marks=pytest.mark.slow)])
def test_a_long_simulated_drive_learns_too(plant):
    options = {
        "repeat": 14,
        "plant": plant,
        "ambient_c": 40,
        "trace": False,
        "step_s": 0.05 if plant == "dynamic" else 1,
    }
    off = simulate(CAR.with_values({"control.aging": "off"}), US06, **options)
    assert simulate(CAR, US06, **options).ah_eff < 0.85 * off.ah_eff


def test_so_does_the_controller_of_the_python_api():
    def last_power_w(calibration):
        controller = Controller(calibration)
        for _ in range(400):
            controller.step(speed_m_s=30, wheel_torque_demand_nm=-600, soc=0.5, battery_temp_c=45, step_s=10)
        return controller.step(speed_m_s=30, wheel_torque_demand_nm=-600, soc=0.5, battery_temp_c=45).battery_power_w

    assert last_power_w(CAR) > 0.5 * last_power_w(CAR.with_values({"control.aging": "off"}))


def test_the_tick_publishes_its_projection_and_keeps_what_it_learned(tmp_path):
    # Half the life has gone in 60,000 km, so the rest must go three times as far.
    car = Ticking(TARGET, ah_eff=LIFE_AH / 2, distance_m=60e6).run(2.1)
    sent = car.commands["HCU_Life"]
    assert sent["ProjectedLife"] == pytest.approx(240_000, rel=0.03)
    assert sent["WearPrice"] == pytest.approx(0.5 * (3 - 1), rel=0.1)
    for expected in (Wear(), Wear(*car.node.wear)):
        odometer = Odometer(tmp_path)
        saved = odometer.wear
        odometer.save(Wear(*car.node.wear))
        odometer.close()
        assert saved.life == expected.life
    assert EcuNode(CAR, load_wiring(BusOptions()), True, *astuple(saved)).wear == car.node.wear

    untargeted = Ticking(ah_eff=LIFE_AH / 2, distance_m=60e6).run(2.1).commands["HCU_Life"]
    assert (untargeted["ProjectedLife"], untargeted["WearPrice"]) == pytest.approx((120_000, 0), rel=1e-3)


@pytest.mark.parametrize(("health_pct", "life_km"), [(90, 60_000 * (1 + (1 - 0.5 ** (1 / 0.57)) / 0.1)), (0, 600_000)])
def test_the_tick_believes_a_plausible_state_of_health(tmp_path, health_pct, life_km):
    dbc = shipped("dbc", "reference.dbc").read_text()
    message = 'BO_ 529 BMS_Health: 1 BMS\n SG_ Health : 0|8@1+ (1,0) [0|100] "%" HCU\n\n'
    (tmp_path / "car.dbc").write_text(dbc.replace("BO_ 768 ", message + "BO_ 768 ", 1))
    mapped = '\n[inputs.battery_health]\nsignal = "BMS_Health.Health"\n'
    (tmp_path / "map.toml").write_text(shipped("dbc", "reference.toml").read_text() + mapped)
    car = Ticking()
    wiring = load_wiring(BusOptions(tmp_path / "map.toml", (str(tmp_path / "car.dbc"),)))
    car.node = EcuNode(car.calibration, wiring, True, ah_eff=LIFE_AH / 10, distance_m=60e6)
    car.node.run_tick(0, packed(529, [health_pct]))
    car.steps = 1
    car.run(8)
    assert car.commands["HCU_Life"]["ProjectedLife"] == pytest.approx(life_km, rel=0.01)
    assert (car.mode, car.faults) == ("ACTIVE", set())
