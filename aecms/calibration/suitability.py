"""What a set has inherited, and does not suit it."""

from collections.abc import Iterator

from aecms.calibration.calibration import Calibration
from aecms.calibration.checks import ROAD_LOAD
from aecms.calibration.figures import Figures, one_g_nm
from aecms.calibration.keys import value_of
from aecms.calibration.layout_checks import shares_engine_shaft
from aecms.files.units import RAD_S_PER_RPM

_SCALE = "`aecms calib new` scales that, if it is given a datasheet's figure, such as --engine-kw."


def misfits(calibration: Calibration, derived: Figures) -> Iterator[str]:
    yield from _pedals(calibration)
    yield from _body(calibration)
    yield from _pack(calibration, derived)


def _pedals(calibration: Calibration) -> Iterator[str]:
    tables, mass_kg = calibration.tables, calibration.values.vehicle.mass_kg
    for key, most_nm, low_g, high_g in (
        ("pedals.accelerator_map", max(map(max, tables["pedals.accelerator_map"].z)), 0.15, 1.3),
        ("pedals.brake_curve", max(tables["pedals.brake_curve"].y), 0.4, 2.2),
    ):
        if not low_g <= (asked_g := most_nm / one_g_nm(calibration)) <= high_g:
            yield f"The floored pedal of {key} asks for {asked_g:.2g} g in this car of {mass_kg:.0f} kg. {_SCALE}"
    if (released_g := calibration.values.ecu.released_demand_nm / one_g_nm(calibration)) > 0.015:
        yield f"ecu.released_demand_nm takes a demand of {released_g:.2g} g for a released pedal. {_SCALE}"


def _body(calibration: Calibration) -> Iterator[str]:
    values, order = calibration.values, list(calibration.places)
    if values.vehicle.road_load_c_n_s2_m2:
        for key in ("vehicle.drag_coefficient", "vehicle.rolling_coefficient", "vehicle.frontal_area_m2"):
            if key in order[order.index(ROAD_LOAD[2]) :]:
                yield f"{key} has no effect beside a coast-down. Set {', '.join(ROAD_LOAD)} to 0, or give yours."
    line = values.driveline
    if not shares_engine_shaft(values):
        wheel_rad_s = values.motor.speed_max_rpm * RAD_S_PER_RPM / (line.final_drive * line.motor_ratio)
        if (top_kmh := 3.6 * wheel_rad_s * values.vehicle.wheel_radius_m) < 80:
            yield f"The motor reaches its top speed at {top_kmh:.0f} km/h. Check driveline.motor_ratio."


def _pack(calibration: Calibration, derived: Figures) -> Iterator[str]:
    values, battery = calibration.values, calibration.values.battery
    most_kw = derived.pack_voltage_v * battery.parallel * battery.cell_current_max_a / 1000
    if battery.discharge_max_kw > 1.25 * most_kw:
        yield (
            f"battery.discharge_max_kw is {battery.discharge_max_kw:g}, but these cells' current gives {most_kw:.3g}. "
            "With battery.rated_cells, the limits follow the number of cells."
        )
    if values.engine.start_power_kw > 0.6 * battery.discharge_max_kw > 0:
        yield f"engine.start_power_kw takes most of the pack's {battery.discharge_max_kw:g} kW. {_SCALE}"
    key = {"pi": "control.pi_gain_g", "discrete": "control.discrete_gain_g"}.get(values.control.adaptation)
    if key and value_of(values, key) > 10 * derived.nominal_equivalence_factor_g:
        yield f"{key} is meant for a far larger pack, and will make the equivalence factor swing. {_SCALE}"
    best = 100 / derived.engine_efficiency_pct
    if not 0.8 * best <= values.control.equivalence_ratio <= 1.2 * best:
        yield (
            f"control.equivalence_ratio is {values.control.equivalence_ratio:g}, but for this engine about {best:.1f} "
            "holds the SOC. The pack would run to an end of its window, until the adaptation has caught up."
        )
