"""The registry of layouts, and the way from a calibration to the `Car` that the kernels read."""

from aecms.model.aging cimport AgingLaw, nominal_life_ah
from aecms.powertrain.transaxle.engine_paths cimport build_engine_paths
from aecms.powertrain.cvt.layout cimport parallel_cvt
from aecms.powertrain.geared.layout cimport parallel_gears
from aecms.powertrain.interface cimport PARALLEL_CVT, TWO_MACHINES
from aecms.powertrain.cvt.shaft_speed cimport build_hints
from aecms.powertrain.cvt.slices cimport SLICE_COUNT, build_slices
from aecms.powertrain.cvt.splits cimport build_splits
from aecms.powertrain.transaxle.layout cimport two_machines
from aecms.powertrain.cvt.willans_lines cimport fit_lines, tabulate_optima

from functools import lru_cache

from aecms.model.structs import section
from aecms.powertrain.layouts import gearbox, layout_for, transaxle


cdef Layout[3] LAYOUTS = [parallel_cvt(), parallel_gears(), two_machines()]


cdef const Layout* layout_of(const Car* car) noexcept nogil:
    return &LAYOUTS[car.layout]


cdef int fill_car(Car* car, object calibration) except -1:
    cdef bytes built = _built(calibration)
    car[0] = (<const Car*><const char*>built)[0]
    return 0


@lru_cache(maxsize=8)
def _built(calibration):
    """A `Car`, as bytes. Its tables take longer to build than a short drive does to simulate."""
    cdef bytearray built = bytearray(sizeof(Car))
    cdef Car* car = <Car*><char*>built
    car.layout = layout_for(calibration).kind
    car.drives_electric = car.layout != PARALLEL_CVT and calibration.values.engine.stopping == "allowed"
    car.gearbox, car.transaxle = gearbox(calibration), transaxle(calibration)
    car.generator = section(calibration, "generator")
    car.vehicle = section(calibration, "vehicle")
    car.driveline = section(calibration, "driveline")
    car.engine = section(calibration, "engine")
    car.motor = section(calibration, "motor")
    car.battery = section(calibration, "battery")
    car.aging = section(calibration, "aging")
    cdef double pack_w = max(car.battery.discharge_max_w, car.battery.charge_max_w + car.vehicle.auxiliary_power_w)
    # Beyond twice its rating the motor has no use for a pack's power.
    cdef double span_w = max(1.0, min(pack_w, 2 * car.motor.power_max_w + car.vehicle.auxiliary_power_w))
    with nogil:  # a running controller builds them too, beside threads that carry frames
        build_slices(&car.slices, &car.driveline, &car.engine, &car.motor, span_w)
        fit_lines(car)
        if car.layout == PARALLEL_CVT:
            build_hints(car)
            build_splits(car)
            tabulate_optima(car)
        elif car.layout == TWO_MACHINES:
            build_engine_paths(car)
    return bytes(built)


def life_ah(calibration):
    """Γ: the effective throughput at which a cell's life ends."""
    cdef AgingLaw law = section(calibration, "aging")
    return nominal_life_ah(&law)


def willans_lines(calibration):
    """The fitted coefficients at each tabulated shaft speed, with that speed and the torque limits there."""
    cdef bytes built = _built(calibration)
    cdef Car* car = <Car*><char*>built
    return [
        dict(
            <object>car.slices.lines[index],
            speed_rad_s=car.slices.at[index].rated.speed_rad_s,
            engine_max_nm=car.slices.at[index].rated.engine_max_nm,
            motor_max_nm=car.slices.at[index].rated.motor_max_nm,
            fuel_g_s=car.slices.at[index].fuel_g_s,
            motor_w=car.slices.at[index].motor_w,
        )
        for index in range(SLICE_COUNT)
    ]
