"""The CVT car's parts and tables, from a calibration."""

from aecms.model.variator cimport Variator, variator_in
from aecms.powertrain.build cimport check_room, fill_car
from aecms.powertrain.cvt.own cimport CvtTables, ShaftTask, tables_of
from aecms.powertrain.cvt.shaft_speed cimport build_hints
from aecms.powertrain.cvt.slices cimport SLICE_COUNT, Slices, build_slices
from aecms.powertrain.cvt.splits cimport build_splits
from aecms.powertrain.cvt.willans_lines cimport fit_lines, tabulate_optima
from aecms.powertrain.interface cimport Car, Scratch, Tables

from aecms.model.structs import section


def complete(bytearray built, calibration):
    cdef Car* car = <Car*><char*>built
    check_room(sizeof(CvtTables), sizeof(Tables))
    check_room(sizeof(ShaftTask), sizeof(Scratch))
    (<Variator*>&car.parts)[0] = section(calibration, "driveline") | section(calibration, "control")
    tables_of(car).ratio_hysteresis = calibration.values.control.ratio_hysteresis
    car.at_boot.cvt_ratio = variator_in(&car.parts).ratio_max
    with nogil:  # a running controller builds them too, beside threads that carry frames
        slice_maps(car)
        build_hints(car)
        build_splits(car)
        tabulate_optima(car)


cdef void slice_maps(Car* car) noexcept nogil:
    cdef double pack_w = max(car.battery.discharge_max_w, car.battery.charge_max_w + car.vehicle.auxiliary_power_w)
    # Beyond twice its rating the motor has no use for a pack's power.
    cdef double span_w = max(1.0, min(pack_w, 2 * car.motor.power_max_w + car.vehicle.auxiliary_power_w))
    build_slices(&tables_of(car).slices, &car.driveline, &car.engine, &car.motor, span_w)
    fit_lines(car)


def willans_lines(calibration):
    """Of any layout's maps: the fitted coefficients at each tabulated shaft speed, and the torque limits there."""
    cdef bytearray built = bytearray(sizeof(Car))
    cdef Car* car = <Car*><char*>built
    cdef const Slices* slices = &tables_of(car).slices
    fill_car(car, calibration)
    slice_maps(car)
    return [
        dict(
            <object>slices.lines[index],
            speed_rad_s=slices.at[index].rated.speed_rad_s,
            engine_max_nm=slices.at[index].rated.engine_max_nm,
            motor_max_nm=slices.at[index].rated.motor_max_nm,
            fuel_g_s=slices.at[index].fuel_g_s,
            motor_w=slices.at[index].motor_w,
        )
        for index in range(SLICE_COUNT)
    ]
