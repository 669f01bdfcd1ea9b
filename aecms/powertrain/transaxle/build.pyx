"""The parts and tables of a power-split or a series hybrid, from a calibration."""

from aecms.model.parts cimport Parts
from aecms.model.transaxle cimport Transaxle
from aecms.powertrain.build cimport check_room
from aecms.powertrain.interface cimport Car, Tables
from aecms.powertrain.transaxle.engine_paths cimport EnginePaths, build_engine_paths

from aecms.model.structs import section


def complete(bytearray built, calibration):
    cdef Car* car = <Car*><char*>built
    cdef bint is_built
    check_room(sizeof(Transaxle), sizeof(Parts))
    check_room(sizeof(EnginePaths), sizeof(Tables))
    values, generator = calibration.values, section(calibration, "generator")
    (<Transaxle*>&car.parts)[0] = {
        "ring_to_sun": values.driveline.ring_to_sun if "driveline.ring_to_sun" in calibration.layout.keys else 0,
        "motor_ratio": values.driveline.motor_ratio,
        "generator_max_rad_s": generator["speed_max_rad_s"],
        "engine_inertia_kg_m2": values.engine.inertia_kg_m2,
        "speed_loop_s": values.engine.speed_loop_s,
        "speed_loop_share": values.engine.speed_loop_share,
        "generator": generator,
    }
    with nogil:  # a running controller builds them too, beside threads that carry frames
        is_built = build_engine_paths(car)
    if not is_built:
        raise MemoryError
