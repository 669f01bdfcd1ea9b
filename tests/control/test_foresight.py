"""The strategies under a law with three mechanisms."""

import numpy as np
import pytest

from aecms import audit, load_calibration, load_cycle, optimize, simulate

US06 = load_cycle("us06").repeated(2)


def drive(strategy, ambient_c=30, car="parallel-cvt", plant="quasi-static", soc=None, **settings):
    changes = {"aging.law": "lfp", "control.aging": strategy} | {k.replace("__", "."): v for k, v in settings.items()}
    return simulate(load_calibration(car, changes), US06, plant=plant, ambient_c=ambient_c, soc=soc)


@pytest.mark.parametrize("ambient_c", [30, -15])
@pytest.mark.parametrize("strategy", ["correction", "cap", "priced"])
def test_every_strategy_eases_plating(strategy, ambient_c):
    off, eased = (drive(each, ambient_c, control__severity_threshold=1.5) for each in ("off", strategy))
    assert eased.ah_eff < 0.8 * off.ah_eff
    assert eased.wear_by_mechanism_pct["plating"] < off.wear_by_mechanism_pct["plating"]


def test_at_no_more_fuel_it_wears_less_than_pricing_tang():
    rival = drive("priced", aging__law="tang", control__wear_price_g_per_ah=2)
    columns = (rival.trace[name] for name in ("time_s", "battery_current_a", "soc", "battery_temp_c"))
    rival_ah = audit(*columns, calibration=load_calibration(overrides={"aging.law": "lfp"})).ah_eff
    ours = [drive("priced", control__wear_price_g_per_ah=price) for price in (2, 4, 8, 16, 32)]
    assert (
        np.interp(rival.fuel_corrected_g, *np.array([(d.fuel_corrected_g, d.ah_eff) for d in ours]).T) < 0.9 * rival_ah
    )


def test_the_longer_a_car_stands_the_lower_it_rests():
    seldom, always = (drive("priced", aging__km_per_year=km).trace["soc"][600:].mean() for km in (3000, 1e6))
    assert seldom < always - 0.01


@pytest.mark.parametrize("method", ["dp", "pmp"])
def test_the_solvers_report_the_full_laws_wear_and_priced_is_near(method):
    off, ours, calibration = drive("off"), drive("priced"), load_calibration(overrides={"aging.law": "lfp"})
    best = optimize(calibration, US06, method=method, wear_price=4, final_soc=ours.soc_end)
    columns = (best.trace[name] for name in ("time_s", "battery_current_a", "soc", "battery_temp_c"))
    assert best.ah_eff == pytest.approx(audit(*columns, calibration=calibration).ah_eff)
    assert ours.fuel_corrected_g + 4 * ours.ah_eff < 1.005 * best.cost_g
    assert best.cost_g < 0.995 * (off.fuel_corrected_g + 4 * off.ah_eff)


@pytest.mark.parametrize("car", ["parallel-cvt", "power-split", "parallel-phev", "series-phev"])
@pytest.mark.slow
def test_a_full_pack_in_frost_is_spared_on_the_dynamic_plant(car):
    full = load_calibration(car).values.battery.soc_max - 0.05
    off, priced = (
        drive(each, -15, car, "dynamic", full, control__wear_price_g_per_ah=200) for each in ("off", "priced")
    )
    assert priced.ah_eff < off.ah_eff
    assert priced.speed_error_max_kmh < off.speed_error_max_kmh + 2
