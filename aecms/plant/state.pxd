"""The dynamic plant's state, which its powertrains share."""

from aecms.model.pedals cimport Pedals
from aecms.plant.pack cimport Pack, PackSettings
from aecms.plant.tally cimport Tally
from aecms.powertrain.interface cimport Car
from aecms.signals.slots cimport SLOT_COUNT


cdef struct Actuators:
    double engine_lag_s
    double motor_lag_s
    double brake_lag_s
    double cvt_travel_s
    double shift_time_s

cdef struct Plant:
    Car car
    Pedals pedals
    Actuators actuators
    PackSettings pack_settings
    double ambient_temp_c

    double speed_m_s
    double ratio
    int gear
    double since_shift_s
    double shaft_rad_s       # the engine's
    double engine_nm
    double motor_nm
    double generator_nm
    double friction_nm
    bint engine_running
    double cranking_left_s
    bint inverter_unlocked   # it has seen "disable" since power-up
    bint generator_unlocked
    Pack pack
    Tally tally
    # The sensors' values, which are one step old, and the commands; NaN where none arrives.
    double signals[SLOT_COUNT]
