"""The geared car's parts, from a calibration."""

from aecms.model.gearbox cimport MAX_GEARS, Gearbox
from aecms.powertrain.geared.layout cimport Shifting
from aecms.powertrain.interface cimport Car

from aecms.model.structs import section


def complete(bytearray built, calibration):
    cdef Car* car = <Car*><char*>built
    line, ratios = calibration.values.driveline, calibration.tables["driveline.gear_ratios"].y[:MAX_GEARS]
    (<Gearbox*>&car.parts)[0] = {
        "count": len(ratios),
        "ratios": [ratios[0], *ratios, *[ratios[len(ratios) - 1]] * (MAX_GEARS - len(ratios))],
        "motor_after": line.motor_position == "after-gearbox",
        "motor_ratio": line.motor_ratio,
        "followed": line.shifting == "followed",
    }
    (<Shifting*>&car.tables)[0] = section(calibration, "control") | section(calibration, "driveline")
