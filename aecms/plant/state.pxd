"""The dynamic plant's state, which its powertrains share."""

from aecms.model.pedals cimport Pedals
from aecms.plant.conduct cimport Judge
from aecms.plant.coolant cimport Coolant
from aecms.plant.driver cimport Controls
from aecms.plant.pack cimport Pack, PackSettings
from aecms.plant.tally cimport Sample, Tally
from aecms.powertrain.interface cimport Car
from aecms.signals.slots cimport SLOT_COUNT


# The actuators, in the order of `PARTS` in rig/injections.py.
cdef enum:
    ENGINE, MOTOR, GENERATOR, TRANSMISSION, PART_COUNT

# What is wrong with one. Its enable, and an engine's fuel cut, still act.
cdef struct Trouble:
    double gain              # what it gives, over what it is asked for
    bint stuck
    bint dead                # it gives nothing, and an engine cannot fire
    bint locked              # until it sees "disable"

cdef struct Actuators:
    double engine_lag_s
    double motor_lag_s
    double brake_lag_s

# Room for a struct of the layout's own.
cdef union Own:
    double aligned
    char bytes[128]

cdef struct Plant:
    int layout               # its row in the plant's table
    Car car
    Pedals pedals
    Actuators actuators
    PackSettings pack_settings
    double ambient_temp_c

    Controls controls
    double reach_s           # the driver's
    bint motor_reverses      # or else the transmission does
    int direction            # of travel, ±1. Speeds and torques count in it.
    double speed_m_s
    double shaft_rad_s       # the engine's
    double motor_rad_s
    double engine_nm
    double motor_nm
    double friction_nm
    bint engine_running
    double cranking_left_s
    bint stalled             # until it is told to stand
    Trouble troubles[PART_COUNT]
    Own own
    Coolant coolant
    Pack pack
    Tally tally
    Judge judge
    # The sensors' values, which are one step old, and the commands; NaN where none arrives.
    double signals[SLOT_COUNT]

cdef struct PlantLayout:
    const char* family
    int (*start)(Plant*, object calibration) except -1
    # Gives the sensors that only this layout has.
    void (*sense)(Plant*) noexcept nogil
    # One step. It fills the sample's fuel, wheel torque and own columns, and gives the electric power drawn.
    double (*run)(Plant*, double step_s, Sample*) noexcept nogil
