from aecms.plant.coolant cimport Coolant
from aecms.plant.route cimport Route
from aecms.plant.tally cimport Sample, Tally
from aecms.powertrain.interface cimport Car, Command


cdef struct Interval:
    double time_s
    double step_s
    double start_m_s
    double end_m_s
    double speed_m_s         # the mean
    double demand_nm
    double grade

cdef struct QuasiStatic:
    double soc
    double battery_temp_c
    double ambient_temp_c
    bint engine_running
    double cranking_left_s
    Tally tally
    Coolant coolant


cdef long interval_count(const Route* route, double step_s) noexcept nogil
cdef Interval interval_at(const Car* car, const Route* route, long index, double step_s) noexcept nogil
cdef void follow(
    const Car* car, QuasiStatic* plant, const Interval* interval, const Command* command, Sample* sample
) noexcept nogil
