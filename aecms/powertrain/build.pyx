"""From a calibration to the `Car` that the kernels read. The layout's own `build` module adds its parts and tables."""

from aecms.model.aging cimport AgingLaw, nominal_life_ah
from aecms.model.engine cimport start_energy_j
from aecms.powertrain.registry cimport layout_at

from functools import lru_cache
from importlib import import_module

from aecms.model.structs import row_of, section

REFERENCE_MASS_KG = 1294


cdef int fill_car(Car* car, object calibration) except -1:
    cdef bytes built = _built(calibration)
    car[0] = (<const Car*><const char*>built)[0]
    return 0


@lru_cache(maxsize=8)
def _built(calibration):
    """A `Car`, as bytes. Its tables take longer to build than a short drive does to simulate."""
    cdef bytearray built = bytearray(sizeof(Car))
    cdef Car* car = <Car*><char*>built
    layout, engine, families = calibration.layout, section(calibration, "engine"), []
    while layout_at(len(families)):
        families.append(layout_at(len(families)).family)
    car.layout = row_of(layout.family, families, "powertrain/registry.pyx")
    car.drives_electric = "engine.stopping" in layout.keys and engine["stopping"] == "allowed"
    car.vehicle = section(calibration, "vehicle")
    car.driveline = section(calibration, "driveline")
    car.engine = engine
    car.motor = section(calibration, "motor")
    car.battery = section(calibration, "battery")
    car.aging = section(calibration, "aging")
    car.size = car.vehicle.mass_kg / REFERENCE_MASS_KG
    car.fuel_g_per_j = calibration.values.control.equivalence_ratio / engine["fuel_energy_j_g"]
    car.start_cost_g = car.engine.start_fuel_g + car.fuel_g_per_j * start_energy_j(&car.engine)
    car.at_boot.cvt_ratio = car.at_boot.gear = 1
    import_module(f"aecms.powertrain.{layout.family}.build").complete(built, calibration)
    return bytes(built)


def life_ah(calibration):
    """Γ: the effective throughput at which a cell's life ends."""
    cdef AgingLaw law = section(calibration, "aging")
    return nominal_life_ah(&law)


def start_cost_g(calibration):
    """0 for a car that cannot drive with its engine standing."""
    cdef bytes built = _built(calibration)
    cdef const Car* car = <const Car*><const char*>built
    return car.start_cost_g * car.drives_electric
