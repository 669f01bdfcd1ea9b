"""What this layout keeps in the room that `Car` and `Candidates` leave it."""

from aecms.model.tables cimport Place
from aecms.powertrain.cvt.slices cimport Slices, Splits
from aecms.powertrain.interface cimport Candidates, Car


cdef struct CvtTables:
    double ratio_hysteresis
    Slices slices
    Splits splits

# What one request asks of the shaft.
cdef struct ShaftTask:
    double shaft_power_w
    double slowest_rad_s
    double fastest_rad_s
    Place slowest_place      # among the slices
    Place fastest_place


cdef inline CvtTables* tables_of(const Car* car) noexcept nogil:
    return <CvtTables*>&car.tables


cdef inline ShaftTask* task_of(const Candidates* candidates) noexcept nogil:
    return <ShaftTask*>&candidates.scratch
